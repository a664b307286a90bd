//! OpEn behind one C function, on the cost and constraints that opengen has generated.
//!
//! opengen's own entry point fixes the box when it is built. A vehicle's box changes with its lane
//! and its speed limit, so here it is an argument.

use icasadi_vehicle as vehicle;
use optimization_engine::{alm::*, constraints::*, core::ExitStatus, panoc::*, SolverError};
use std::slice::{from_raw_parts, from_raw_parts_mut};

const LARGEST_MULTIPLIER: f64 = 1e12;

/// Mirrors `Call` in native.py.
#[repr(C)]
pub struct Call {
    variables: *mut f64,
    lower: *const f64,
    upper: *const f64,
    multipliers: *mut f64,
    parameters: *const f64,
    variable_count: usize,
    equality_count: usize,
    inequality_count: usize,
    parameter_count: usize,
    lbfgs_memory: usize,
    max_inner_iterations: usize,
    max_outer_iterations: usize,
    tolerance: f64,
    violation_tolerance: f64,
    penalty_growth: f64,
    sufficient_decrease: f64,
    iterations: usize,
    violation: f64,
}

/// Returns 0 if converged, 1 at an iteration limit, and 2 if OpEn gave up.
///
/// # Safety
/// Each pointer must hold as many numbers as its count says. The generated C has static
/// workspaces, so only one call may run at a time.
#[no_mangle]
pub unsafe extern "C" fn solve(call: &mut Call) -> i32 {
    match minimise(call) {
        Ok(ExitStatus::Converged) => 0,
        Ok(_) => 1,
        Err(_) => 2,
    }
}

unsafe fn minimise(call: &mut Call) -> Result<ExitStatus, SolverError> {
    let variables = from_raw_parts_mut(call.variables, call.variable_count);
    let lower = from_raw_parts(call.lower, call.variable_count);
    let upper = from_raw_parts(call.upper, call.variable_count);
    let multipliers = from_raw_parts_mut(call.multipliers, call.equality_count);
    let parameters = from_raw_parts(call.parameters, call.parameter_count);

    vehicle::init_vehicle();
    let problem = AlmProblem::new(
        Rectangle::new(Some(lower), Some(upper)),
        Some(Zero::new()),
        Some(BallInf::new(None, LARGEST_MULTIPLIER)),
        |u: &[f64], xi: &[f64], cost: &mut f64| done(vehicle::cost(u, xi, parameters, cost)),
        |u: &[f64], xi: &[f64], slope: &mut [f64]| done(vehicle::grad(u, xi, parameters, slope)),
        Some(|u: &[f64], defects: &mut [f64]| done(vehicle::mapping_f1(u, parameters, defects))),
        Some(|u: &[f64], excess: &mut [f64]| done(vehicle::mapping_f2(u, parameters, excess))),
        call.equality_count,
        call.inequality_count,
    );
    let inner = PANOCCache::new(call.variable_count, call.tolerance, call.lbfgs_memory);
    let mut cache = AlmCache::new(inner, call.equality_count, call.inequality_count);
    let status = AlmOptimizer::new(&mut cache, problem)
        .with_epsilon_tolerance(call.tolerance)
        .with_initial_inner_tolerance(call.tolerance)
        .with_delta_tolerance(call.violation_tolerance)
        .with_max_inner_iterations(call.max_inner_iterations)
        .with_max_outer_iterations(call.max_outer_iterations)
        .with_initial_penalty(1.0)
        .with_penalty_update_factor(call.penalty_growth)
        .with_sufficient_decrease_coefficient(call.sufficient_decrease)
        .with_initial_lagrange_multipliers(multipliers)
        .solve(variables)?;

    if let Some(found) = status.lagrange_multipliers() {
        multipliers.copy_from_slice(found);
    }
    call.iterations = status.num_inner_iterations();
    call.violation = status.delta_y_norm_over_c().max(status.f2_norm());
    Ok(status.exit_status())
}

/// The generated functions cannot fail, and OpEn itself checks that their results are finite.
fn done(_status: i32) -> Result<(), SolverError> {
    Ok(())
}
