/* examples/my_car.py as an FMU, of FMI 2 or 3, in the units of a vehicle dynamics tool. It starts
   away from the origin, and `fault` makes it misbehave after half a second. */
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

enum { PEDAL, WHEEL, V0, MASS, FRONT, FAULT, X, Y, YAW, SPEED, AX, AY, SLIP, RATE, COUNT };
enum { ERRS = 1, HANGS, CRASHES };
#define DEG (M_PI / 180)
#define AXLE 1.4

typedef void Log2(void *, const char *, int, const char *, const char *, ...);
typedef void Log3(void *, int, const char *, const char *);
typedef struct { double v[COUNT]; Log2 *log2; Log3 *log3; } Car;

static Car *build(void) {
    Car *car = calloc(1, sizeof(Car));
    car->v[X] = 100, car->v[Y] = -40, car->v[YAW] = 170, car->v[FRONT] = 5e4;
    puts("a unit may print");
    return car;
}

static int step(Car *car, double time, double dt) {
    double *v = car->v, steer = -v[WHEEL] / 16 * DEG, lateral;
    switch (time > 0.5 ? (int)v[FAULT] : 0) {
    case ERRS:
        if (car->log2) car->log2(0, "car", 3, "error", "the %s burst", "tyre");
        if (car->log3) car->log3(0, 3, "error", "the tyre burst");
        return 3;
    case HANGS: for (volatile int ever = 1; ever;) {} break;
    case CRASHES: abort();
    }
    double accel = fmax(v[PEDAL] * 9.81, -v[SPEED] / 3.6 / dt), speed = v[SPEED] / 3.6 + accel * dt;
    if (speed > 5) {
        double front = v[FRONT] * (steer - v[SLIP] - AXLE * v[RATE] / speed);
        double rear = 14e4 * (AXLE * v[RATE] / speed - v[SLIP]);
        lateral = (front + rear) / v[MASS];
        v[SLIP] += (lateral / speed - v[RATE]) * dt;
        v[RATE] += (front - rear) / AXLE / v[MASS] * dt;
    } else {
        v[SLIP] = steer / 2, v[RATE] = speed * steer / (2 * AXLE), lateral = speed * v[RATE];
    }
    v[YAW] = remainder(v[YAW] + v[RATE] * dt / DEG, 360);
    v[X] += speed * cos(v[YAW] * DEG + v[SLIP]) * dt;
    v[Y] += speed * sin(v[YAW] * DEG + v[SLIP]) * dt;
    v[SPEED] = speed * 3.6, v[AX] = accel, v[AY] = lateral / 9.81;
    return 0;
}

#define BOTH(name, body) int fmi2##name body int fmi3##name body
BOTH(EnterInitializationMode, (Car *car) { return 0; })
BOTH(ExitInitializationMode, (Car *car) { car->v[SPEED] = car->v[V0]; return 0; })
BOTH(Terminate, (Car *car) { return 0; })
BOTH(FreeInstance, (Car *car) { free(car); return 0; })
BOTH(DoStep, (Car *car, double time, double dt) { return step(car, time, dt); })

#define EACH(action) { for (size_t i = 0; i < n; i++) action; return 0; }
int fmi2SetupExperiment(Car *car) { return 0; }
int fmi2GetReal(Car *car, unsigned *at, size_t n, double *to) EACH(to[i] = car->v[at[i]])
int fmi2SetReal(Car *car, unsigned *at, size_t n, double *from) EACH(car->v[at[i]] = from[i])
int fmi2SetInteger(Car *car, unsigned *at, size_t n, int *from) EACH(car->v[at[i]] = from[i])
int fmi3GetFloat64(Car *car, unsigned *at, size_t n, double *to) EACH(to[i] = car->v[at[i]])
int fmi3SetFloat64(Car *car, unsigned *at, size_t n, double *from) EACH(car->v[at[i]] = from[i])
int fmi3SetInt32(Car *car, unsigned *at, size_t n, int *from) EACH(car->v[at[i]] = from[i])

Car *fmi2Instantiate(char *name, int type, char *guid, char *resources, Log2 **callbacks) {
    Car *car = build();
    car->log2 = callbacks[0];
    return car;
}

Car *fmi3InstantiateCoSimulation(char *name, char *token, char *resources, bool visible,
                                 bool logging, bool events, bool early, void *required, size_t n,
                                 void *environment, Log3 *log) {
    Car *car = build();
    car->log3 = log;
    return car;
}
