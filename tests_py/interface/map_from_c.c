/* Links the library, checks that it refuses bad calls, and prints the counts of a small classic map. */
#include <stdio.h>
#include <string.h>

#include "motes.h"

enum { NX = 6, NY = 5 };

static int wrong;

static void expect(motes_status status, motes_status wanted, const char *words) {
    if (status != wanted || !strstr(motes_last_error(), words)) {
        fprintf(stderr, "expected status %d and '%s', got %d and '%s'\n", wanted, words, status, motes_last_error());
        wrong = 1;
    }
}

int main(void) {
    motes_threebody_system system = {.size = sizeof system};
    motes_divergence_settings settings = {.size = sizeof settings};
    motes_map_grid grid = {.size = sizeof grid};
    motes_monitor monitor = {0};
    motes_compute compute = {.size = sizeof compute, .monitor = &monitor};
    int32_t steps[NX * NY];
    uint8_t failed[NX * NY];

    expect(motes_threebody_defaults(&system, &settings, &grid), MOTES_OK, "");
    grid.nx = NX;
    grid.ny = NY;

    expect(motes_divergence_map(NULL, &settings, &grid, NULL, steps, failed), MOTES_BAD_ARGUMENT, "system");
    expect(motes_divergence_map(&system, &settings, &grid, NULL, steps, NULL), MOTES_BAD_ARGUMENT, "failed");
    expect(motes_divergence_times(&system, &settings, -1, NULL, NULL, steps, failed), MOTES_BAD_ARGUMENT, "-1");
    expect(motes_divergence_times(&system, &settings, 0, NULL, NULL, NULL, NULL), MOTES_OK, "");
    expect(motes_divergence_map_part(&system, &settings, &grid, 1, NX * NY, NULL, steps, failed), MOTES_BAD_ARGUMENT,
           "within the map");
    motes_schedule schedule = {.size = sizeof schedule, .steps = 10, .dt = 0.1};
    double times[2], positions[18], velocities[18];
    int64_t saved = 0;
    expect(motes_trajectory(&system, &schedule, 7, 0, NULL, times, positions, velocities, &saved), MOTES_BAD_ARGUMENT,
           "integrator");
    expect(motes_trajectory(&system, &schedule, MOTES_INTEGRATOR_RK4, 0, NULL, times, positions, velocities, &saved),
           MOTES_OK, "");
    wrong |= saved != 2 || times[1] != 1;
    motes_map_grid cut = grid;
    cut.size = 16;
    expect(motes_divergence_map(&system, &settings, &cut, NULL, steps, failed), MOTES_BAD_ARGUMENT, "grid.size");
    motes_compute absent = {.size = sizeof absent, .device = "cuda:99"};
    expect(motes_divergence_map(&system, &settings, &grid, &absent, steps, failed), MOTES_DEVICE_ERROR, "cuda:99");
    monitor.cancel = 1;
    expect(motes_divergence_map(&system, &settings, &grid, &compute, steps, failed), MOTES_CANCELLED, "cancelled");
    monitor.cancel = 0;

    expect(motes_divergence_map(&system, &settings, &grid, &compute, steps, failed), MOTES_OK, "");
    for (int i = 0; i < NX * NY; i++) printf("%d\n", steps[i]);
    return wrong || monitor.fraction != 1 || *motes_last_error();
}
