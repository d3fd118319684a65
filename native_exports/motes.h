/* The C interface of Motes.
 *
 * - The caller owns every buffer. The library keeps no pointer after a call returns.
 * - Every struct of options starts with its own size. Set it to sizeof the struct.
 *   Later releases only append fields, and go on accepting the sizes of earlier ones.
 * - Every function may be called from any thread, and from several at once.
 * - The first call starts the private .NET runtime in the folder "dotnet" beside the library. A process forked after
 *   that gets MOTES_FORKED from every call.
 */
#ifndef MOTES_H
#define MOTES_H

#include <stdint.h>

#ifndef MOTES_API
#define MOTES_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Status ---- */

/* These numbers never change. After a failure, output buffers hold only what a function's comment promises. */
typedef int32_t motes_status;
enum {
    MOTES_OK = 0,
    MOTES_BAD_ARGUMENT = 1,
    MOTES_DEVICE_ERROR = 2,    /* the device is absent or cannot do the job */
    MOTES_CANCELLED = 3,       /* through motes_monitor.cancel */
    MOTES_OUT_OF_MEMORY = 4,
    MOTES_NO_RUNTIME = 5,      /* the .NET runtime could not be started */
    MOTES_FORKED = 6,
    MOTES_INTERNAL_ERROR = 7,  /* a defect in Motes */
    MOTES_SIMULATION_ERROR = 8, /* a run in time could not go on */
    MOTES_NOT_CONVERGED = 9     /* a linear solve did not meet its tolerance */
};

/* Why this thread's last call failed, in UTF-8; empty if it succeeded. Valid until the thread's next call. */
MOTES_API const char *motes_last_error(void);

/* Why the result of this thread's last call may be inaccurate, and what to do: a line for each cause, in UTF-8; empty
 * if none is known. Look at it after every call that succeeds. Valid until the thread's next call. */
MOTES_API const char *motes_last_warning(void);

/* Describes the library and the machine as a JSON object with the keys version, runtime, exports, simd, threads,
 * devices and gpus. Sets *length to the bytes needed, the final zero included, and writes the text if capacity is
 * enough. text may be NULL when capacity is 0. */
MOTES_API motes_status motes_info(char *text, int64_t capacity, int64_t *length);

/* ---- Where work runs ---- */

/* Shared with a running call, for another thread or a signal handler to read and set. Start it zeroed. */
typedef struct motes_monitor {
    volatile double fraction; /* the share of the work done, from 0 to 1 */
    volatile int64_t cancel;  /* set it to non-zero, and the call soon returns MOTES_CANCELLED */
} motes_monitor;

/* Wherever this struct is taken, NULL means the CPU with the default threads. */
typedef struct motes_compute {
    int64_t size;
    const char *device;     /* "cpu", "cuda[:N]", "opencl[:N]" or "emulator"; NULL means "cpu". Several, joined by
                               commas, share a map or an ensemble */
    int64_t threads;        /* 0 means MOTES_NUM_THREADS, or else OMP_NUM_THREADS, or else all cores. Results do not
                               depend on it */
    motes_monitor *monitor; /* may be NULL */
    /* Trajectories, N-body runs, the vortex calls, the rod's heat equation and the meshfree Poisson and heat solves
     * estimate their error by computing all or a part of their work again in a finer way, and warn if it is above 2%.
     * That never changes their results. */
    int64_t skip_check;     /* non-zero: no estimate is made, and so no warning comes from it */
    double *error;          /* may be NULL; receives the estimated relative error if a call that succeeds makes one */
} motes_compute;

enum {
    MOTES_PRECISION_DOUBLE = 0,
    MOTES_PRECISION_SINGLE = 1,
    MOTES_PRECISION_MIXED = 2 /* the state in double, the inverse distance in single */
};

/* ---- Runs in time ---- */

enum {
    MOTES_INTEGRATOR_EULER = 0,
    MOTES_INTEGRATOR_AB2 = 1,
    MOTES_INTEGRATOR_AB4 = 2,
    MOTES_INTEGRATOR_LEAPFROG = 3,
    MOTES_INTEGRATOR_RK2 = 4,
    MOTES_INTEGRATOR_RK4 = 5,
    MOTES_INTEGRATOR_ADAPTIVE = 6 /* chooses its own steps, and is read off at multiples of dt */
};

/* Lets an N-body, vortex or heat run go on bit for bit in a later call. The run writes state every few seconds, when it
 * is cancelled, and at its end. state[0] is the number of states kept until then; the rest is the library's.
 *
 * To save a running call from another thread, read version, copy state, and read version again: the copy is sound if
 * both are the same even number. To resume, make the same call with those kept states and their times in the buffers,
 * with state as it was, and with version 2. With room for 32 more numbers than it needs, state also holds what the
 * check of accuracy has found. Without that room, a resumed run's check misses the close passes of earlier calls. */
typedef struct motes_checkpoint {
    int64_t size;
    double seconds; /* between two writes */
    double *state;
    int64_t capacity; /* at least 8 more than: 6 a body, 12 if adaptive, 24 under Hermite; 2 a vortex; 1 a node */
    volatile int64_t version; /* 0 for a new run */
} motes_checkpoint;

/* The states kept are the first, those after each multiple of save_every steps, and the last:
 * 2 + (steps - 1) / save_every in all, 2 if save_every is 0, and 1 if steps is 0. A run that returns
 * MOTES_CANCELLED leaves the states kept so far, and after them the one that it had reached. */
typedef struct motes_schedule {
    int64_t size;
    int64_t steps;
    int64_t save_every; /* 0 keeps the first and the last state only */
    double dt;          /* negative runs backwards */
    double t_end;       /* a time within the last step, which is shortened to land on it; 0 for a whole step */
    motes_checkpoint *checkpoint; /* may be NULL, and must be for motes_trajectory */
} motes_schedule;

/* ---- Three bodies ---- */

typedef struct motes_threebody_system {
    int64_t size;
    double masses[3];
    double positions[9]; /* x, y, z of body 1, then of body 2 and body 3 */
    double velocities[9];
    double G;
} motes_threebody_system;

/* The numbers of the starting state that a map can vary. */
enum {
    MOTES_AXIS_X1 = 0, MOTES_AXIS_Y1, MOTES_AXIS_Z1,
    MOTES_AXIS_X2, MOTES_AXIS_Y2, MOTES_AXIS_Z2,
    MOTES_AXIS_X3, MOTES_AXIS_Y3, MOTES_AXIS_Z3,
    MOTES_AXIS_VX1, MOTES_AXIS_VY1, MOTES_AXIS_VZ1,
    MOTES_AXIS_VX2, MOTES_AXIS_VY2, MOTES_AXIS_VZ2,
    MOTES_AXIS_VX3, MOTES_AXIS_VY3, MOTES_AXIS_VZ3,
    MOTES_AXIS_M1, MOTES_AXIS_M2, MOTES_AXIS_M3
};

/* A twin system starts with shift added to each coordinate of one body. Before each step, if that body is within
 * threshold of its twin, the pixel's count grows by one; otherwise the pixel is finished. */
typedef struct motes_divergence_settings {
    int64_t size;
    int64_t steps; /* the largest count, at most INT32_MAX */
    double dt;
    double shift;
    double threshold;
    int32_t x_axis; /* MOTES_AXIS_*: what a pixel's two coordinates set */
    int32_t y_axis;
    int32_t integrator; /* MOTES_INTEGRATOR_* */
    int32_t precision;  /* MOTES_PRECISION_* */
    /* Adaptive only: one step's relative error. 0 means 1e-9, lowered in proportion where shift is below 1/500 of
     * threshold, and 1e-15 for the pixels that prove too sensitive for that; in single precision, 1e-7. */
    double tol;
    /* Non-zero: compute only the pixels whose entry of steps is negative. A pixel's entries are written when it is
     * finished, failed before steps, so a cancelled call can be resumed and a running one can be watched. */
    int64_t resume;
    int32_t body;   /* the one that is shifted and watched: 1, 2 or 3; 0 means 1 */
    int32_t planar; /* 1: the twin is shifted along x and y alone */
} motes_divergence_settings;

/* Column i lies at x_min + (x_max - x_min) (i / nx), so the upper edge is left out; rows likewise. */
typedef struct motes_map_grid {
    int64_t size;
    int64_t nx; /* each from 1 to INT32_MAX */
    int64_t ny;
    double x_min;
    double x_max;
    double y_min;
    double y_max;
} motes_map_grid;

/* Fills each struct that is not NULL with the values of the classic map. Set its size first. */
MOTES_API motes_status motes_threebody_defaults(motes_threebody_system *system, motes_divergence_settings *settings,
                                                motes_map_grid *grid);

/* Writes nx * ny counts to steps, row by row. failed gets 1 for each pixel that could not be followed further, as
 * when two bodies meet, and 0 for the others. */
MOTES_API motes_status motes_divergence_map(const motes_threebody_system *system,
                                            const motes_divergence_settings *settings, const motes_map_grid *grid,
                                            const motes_compute *compute, int32_t *steps, uint8_t *failed);

/* The same for count pixels of the map, starting at number first. The buffers hold those pixels alone. */
MOTES_API motes_status motes_divergence_map_part(const motes_threebody_system *system,
                                                 const motes_divergence_settings *settings, const motes_map_grid *grid,
                                                 int64_t first, int64_t count, const motes_compute *compute,
                                                 int32_t *steps, uint8_t *failed);

/* The same for count points, given as x, y, x, y, ... The three arrays may be NULL when count is 0. */
MOTES_API motes_status motes_divergence_times(const motes_threebody_system *system,
                                              const motes_divergence_settings *settings, int64_t count,
                                              const double *points, const motes_compute *compute, int32_t *steps,
                                              uint8_t *failed);

/* Estimates the share of a finished map's pixels whose time is off by over 5%, from 0 to 1. Above 0.02, the map should
 * not be trusted. The arguments are those that computed steps. A sample of the pixels is computed again on the CPU, as
 * finely as double precision allows, for at most a tenth of the map's work or a quarter of a second. *error is NaN if
 * no pixel could be judged within that. is_frame is 1 for one of the many frames of a zoom, which as a rule gets a
 * sixteenth of that quarter of a second, and otherwise 0. */
MOTES_API motes_status motes_divergence_map_error(const motes_threebody_system *system,
                                                  const motes_divergence_settings *settings, const motes_map_grid *grid,
                                                  const int32_t *steps, int32_t is_frame, const motes_compute *compute,
                                                  double *error);

/* The same for count points. They may be a fair sample of a larger set of total pixels, whose work then decides how
 * much the estimate may cost; otherwise total is count. */
MOTES_API motes_status motes_divergence_times_error(const motes_threebody_system *system,
                                                    const motes_divergence_settings *settings, int64_t count,
                                                    const double *points, const int32_t *steps, int64_t total,
                                                    int32_t is_frame, const motes_compute *compute, double *error);

/* Follows one system on the CPU in double precision. Writes one time, nine positions and nine velocities for each
 * state kept, and their number to *saved. tol is for the adaptive integrator; 0 means 1e-13. On
 * MOTES_SIMULATION_ERROR the buffers hold the run so far. */
MOTES_API motes_status motes_trajectory(const motes_threebody_system *system, const motes_schedule *schedule,
                                        int32_t integrator, double tol, const motes_compute *compute, double *times,
                                        double *positions, double *velocities, int64_t *saved);

/* ---- Many bodies ----
 *
 * Vectors are given as x, y, z of each of count bodies in turn. Arrays may be NULL when they are empty. A body without
 * mass is a tracer: it feels gravity, and costs nothing as a source. A body on the spot of a mass, with no softening,
 * is a MOTES_BAD_ARGUMENT. */

enum {
    MOTES_GRAVITY_DIRECT = 0,
    MOTES_GRAVITY_TREE = 1, /* on the CPU only */
    MOTES_GRAVITY_FMM = 2   /* likewise */
};

typedef struct motes_gravity {
    int64_t size;
    double G;
    double softening;
    double theta;      /* from 0 to 1: the most that a cell's radius may be of its distance, for the tree */
    int32_t method;    /* MOTES_GRAVITY_* */
    int32_t precision; /* MOTES_PRECISION_DOUBLE or _SINGLE, for each pair's pull; the FMM chooses its own */
    double tol;        /* from 1e-9 to 1e-3: the most RMS relative error of the FMM's forces; 0 means 1e-6 */
} motes_gravity;

/* G = 1, no softening, all pairs in double precision, and the usual theta. Set the size first. */
MOTES_API motes_status motes_nbody_defaults(motes_gravity *gravity);

MOTES_API motes_status motes_nbody_accelerations(const motes_gravity *gravity, int64_t count, const double *positions,
                                                 const double *masses, const motes_compute *compute,
                                                 double *accelerations);

/* The same at target_count places, or if that is 0 at the bodies. */
MOTES_API motes_status motes_nbody_accelerations_at(const motes_gravity *gravity, int64_t count,
                                                    const double *positions, const double *masses,
                                                    int64_t target_count, const double *targets,
                                                    const motes_compute *compute, double *accelerations);

/* The potential at each of target_count places, or if that is 0, that of all other bodies at each body. */
MOTES_API motes_status motes_nbody_potentials(const motes_gravity *gravity, int64_t count, const double *positions,
                                              const double *masses, int64_t target_count, const double *targets,
                                              const motes_compute *compute, double *potentials);

/* The kinetic and potential energy together, for each of several states that follow each other in memory. */
MOTES_API motes_status motes_nbody_energy(const motes_gravity *gravity, int64_t count, int64_t states,
                                          const double *positions, const double *velocities, const double *masses,
                                          const motes_compute *compute, double *energies);

/* The integrators that only N bodies have. Both need the CPU, all pairs and double precision. */
enum {
    MOTES_NBODY_WISDOM_HOLMAN = 64, /* for planets and tracers about a dominant first body, without softening */
    MOTES_NBODY_HERMITE = 65        /* block steps; tol is about a cluster's energy error in a crossing time, and small
                                       systems get shorter steps; 0 means 1e-8 */
};

/* Writes a time, and all positions and velocities, for each state kept, and their number to *saved. The integrator may
 * be any but AB2 and AB4. tol is the adaptive one's error in a step, relative to each body's local orbital speed;
 * 0 means 1e-13. It is raised for a body whose force is noisier, as in single precision or with the tree.
 * On MOTES_SIMULATION_ERROR the buffers hold the run so far. */
MOTES_API motes_status motes_nbody_simulate(const motes_gravity *gravity, int64_t count, const double *positions,
                                            const double *velocities, const double *masses,
                                            const motes_schedule *schedule, int32_t integrator, double tol,
                                            const motes_compute *compute, double *times, double *kept_positions,
                                            double *kept_velocities, int64_t *saved);

/* The same for bodies with radii. If merge is 0, the first touch ends the run, and the last state kept is at it. If 1,
 * the lighter body goes into the heavier, and its rows repeat that one's from then on. collisions has room for count
 * rows, of which *collided are written: the time, the body that remains or else the first, the other body, and the
 * number of states kept before. A checkpoint needs 2 more numbers, and 10 more for each body. */
MOTES_API motes_status motes_nbody_collide(const motes_gravity *gravity, int64_t count, const double *positions,
                                           const double *velocities, const double *masses, const double *radii,
                                           int32_t merge, const motes_schedule *schedule, int32_t integrator,
                                           double tol, const motes_compute *compute, double *times,
                                           double *kept_positions, double *kept_velocities, int64_t *saved,
                                           double *collisions, int64_t *collided);

/* ---- Linear systems ---- */

enum {
    MOTES_LAYOUT_DENSE = 0,       /* values holds the rows in turn */
    MOTES_LAYOUT_TRIDIAGONAL = 1, /* values holds the order - 1 entries below the diagonal, that, and those above */
    MOTES_LAYOUT_CSR32 = 2,       /* compressed rows with int32_t indices, in any order; repeats are summed */
    MOTES_LAYOUT_CSR64 = 3        /* the same with int64_t */
};

typedef struct motes_matrix {
    int64_t size;
    int64_t layout;  /* MOTES_LAYOUT_* */
    int64_t order;   /* the number of rows, and of columns */
    int64_t entries; /* the length of values, and of columns */
    const double *values;
    const void *offsets; /* compressed rows only: order + 1 of them */
    const void *columns;
} motes_matrix;

enum {
    MOTES_METHOD_AUTO = 0,
    MOTES_METHOD_JACOBI = 1,
    MOTES_METHOD_GAUSS_SEIDEL = 2, /* CPU only */
    MOTES_METHOD_SOR = 3,          /* CPU only */
    MOTES_METHOD_GRADIENT_DESCENT = 4,
    MOTES_METHOD_CG = 5,
    MOTES_METHOD_BICGSTAB = 6,
    MOTES_METHOD_GMRES = 7,
    MOTES_METHOD_THOMAS = 8, /* CPU only */
    MOTES_METHOD_DIRECT = 9  /* CPU only */
};

enum {
    MOTES_PRECONDITIONER_AUTO = 0, /* none with a named method */
    MOTES_PRECONDITIONER_NONE = 1,
    MOTES_PRECONDITIONER_JACOBI = 2,
    MOTES_PRECONDITIONER_AMG = 3 /* CPU only */
};

/* A system is solved when |b - Ax| <= max(rtol |b|, atol) in the 2-norm. AUTO and DIRECT also judge the residual
 * of the equilibrated rows and an estimate of x's error, and excuse a plain residual that rounding in far larger rows
 * keeps up. All but size and rtol may be left zero. */
typedef struct motes_solver {
    int64_t size;
    int32_t method;         /* MOTES_METHOD_* */
    int32_t preconditioner; /* MOTES_PRECONDITIONER_* */
    double rtol;
    double atol;
    int64_t maxiter; /* 0 allows a million iterations, but gives up when they stall */
    double omega;    /* SOR only; 0 means 1.5 */
    int64_t restart; /* GMRES only; 0 starts at 30, and doubles where that is slow */
} motes_solver;

/* Set the first three fields; the call sets the others. */
typedef struct motes_solve_report {
    int64_t size;
    double *residuals; /* gets the residual's norm at the start and after each iteration, as far as there is room */
    int64_t capacity;
    int64_t written; /* how many of them */
    int64_t iterations;
    int32_t method; /* the last that was tried */
    int32_t preconditioner;
} motes_solve_report;

/* x0 and report may be NULL. On MOTES_NOT_CONVERGED, x is the best iterate and the report is filled. */
MOTES_API motes_status motes_linalg_solve(const motes_matrix *matrix, const double *b, const double *x0,
                                          const motes_solver *solver, const motes_compute *compute, double *x,
                                          motes_solve_report *report);

/* Sets a solver up once, on its own copy of the matrix, and sets *handle to a number above 0. The device and the
 * threads stay those given here; later calls use only the monitor of their compute. Calls on a handle take turns. */
MOTES_API motes_status motes_linalg_prepare(const motes_matrix *matrix, const motes_solver *solver,
                                            const motes_compute *compute, int64_t *handle);

/* As motes_linalg_solve. */
MOTES_API motes_status motes_linalg_solve_prepared(int64_t handle, const double *b, const double *x0,
                                                   const motes_compute *compute, double *x,
                                                   motes_solve_report *report);

/* Applies the solver's approximate inverse of the matrix to r, or with transposed = 1 the transpose of that. SOR has
 * no transpose, nor has multigrid unless the matrix is symmetric. */
MOTES_API motes_status motes_linalg_precondition(int64_t handle, int32_t transposed, const double *r,
                                                 const motes_compute *compute, double *z);

/* Waits for a call that uses the handle, and frees its memory. 0, or a handle that is already freed, does nothing. */
MOTES_API motes_status motes_linalg_free(int64_t handle);

/* ---- The heat equation ---- */

enum {
    MOTES_SCHEME_BTCS = 0,
    MOTES_SCHEME_CRANK_NICOLSON = 1
};

typedef struct motes_rod {
    int64_t size;
    double dx;
    double kappa;
    double left; /* the value one dx before the first node */
    double right;
    int32_t left_insulated; /* non-zero: no flux, and the value is ignored */
    int32_t right_insulated;
    int64_t scheme; /* MOTES_SCHEME_* */
} motes_rod;

/* Writes a time and count values for each state kept, their number to *saved, and the solver's iterations in all steps
 * to *iterations. Its rtol is relative to u, or to a step's change where that is less. On MOTES_NOT_CONVERGED the
 * buffers hold the run so far, and u then holds the failed solve's best iterate. */
MOTES_API motes_status motes_heat_simulate(const motes_rod *rod, int64_t count, const double *u0,
                                           const motes_schedule *schedule, const motes_solver *solver,
                                           const motes_compute *compute, double *times, double *u, int64_t *saved,
                                           int64_t *iterations);

/* ---- Clouds of points ----
 *
 * Points are given as their two or three coordinates in turn. A function with a capacity always writes its count + 1
 * offsets, and writes its entries if offsets[count] is at most the capacity; otherwise call it again with more room. */

/* Point i's neighbours, itself among them, are indices[offsets[i]] up to offsets[i + 1], in rising order. */
MOTES_API motes_status motes_neighbors(int32_t dimensions, int64_t count, const double *points, double radius,
                                       const motes_compute *compute, int64_t *offsets, int64_t *indices,
                                       int64_t capacity);

/* The data that a caller may have as functions. These are bits. */
enum {
    MOTES_DATUM_F = 1,
    MOTES_DATUM_C = 2,
    MOTES_DATUM_K = 4,
    MOTES_DATUM_VALUE = 8, /* a condition's value over its b, or over its a where b is 0 */
    MOTES_DATUM_A = 16,    /* a condition's a over its b, or 0 where b is 0 */
    MOTES_DATUM_U0 = 32
};

/* Writes one datum's values at some places, or NaN where it has none. For a condition's data, conditions gives the
 * number of the condition that each place belongs to. It is called on the thread that started the call. */
typedef void motes_sample(void *context, int64_t datum, double time, int64_t count, const double *places,
                          const int64_t *conditions, double *values);

/* What a caller can add to the estimate of the error, which motes_compute asks for. */
typedef struct motes_field_check {
    int64_t size;
    motes_sample *sample; /* lets the check look between the points; may be NULL */
    void *context;
    int64_t functions; /* the MOTES_DATUM_* that sample can evaluate */
    int64_t changing;  /* those among them that depend on the time */
    double *errors;    /* gets the size of the error at each point, relative to the largest |u|; may be NULL */
} motes_field_check;

/* div(k grad u) + c u = f, with conditions a u + b du/dn = value. Of several at one point, the last with b = 0 wins,
 * and if there is none they are added. */
typedef struct motes_poisson {
    int64_t size;
    int64_t dimensions;
    int64_t count;
    const double *points;
    const double *f;
    const double *c; /* NULL means 0 */
    double h;        /* the radius of every stencil; 0 gives each point its own */
    int64_t conditions;
    const int64_t *where; /* the point of each condition */
    const double *a;
    const double *b;
    const double *value;
    const double *normals; /* outward, of any length; ignored where b is 0 */
    const double *k;       /* above zero; NULL means 1 */
    int64_t order;         /* 2, 4 or 6; 0 means 2 */
    const double *surface; /* the outward normal at each point, and zeros inside; NULL leaves only the conditions' */
    /* A conforming mesh that uses every point. With one, linear finite elements replace the stencils where those would
     * not conserve heat, or cannot be fitted. */
    int64_t simplex_count;    /* 0 means no mesh */
    const int64_t *simplices; /* dimensions + 1 points each, in an order that makes the volume positive */
    const int64_t *materials; /* a number for each simplex; k may jump where they differ. NULL means one material */
    int64_t facet_count;
    const int64_t *facets;  /* the segments or triangles of the whole boundary, with dimensions points each */
    /* A number for each condition, which is the same for those that were given together. A facet takes the patch that
     * has all its points, and a corner's flux is extrapolated within a patch. Without a mesh it may be NULL. */
    const int64_t *patch;
    const int64_t *has_rim; /* for each condition, whether its patch is known to include its rim; may be NULL */
    const motes_field_check *check; /* may be NULL */
} motes_poisson;

typedef struct motes_poisson_report {
    int64_t size;
    /* Where only Neumann conditions hold: the share of the data that has no solution, or 0 if they are compatible. */
    double incompatibility;
    double seconds[4]; /* of sorting, of searching and fitting, of the solver's set-up, and of its iterations */
} motes_poisson_report;

/* Writes, for each point, u, the radius of its stencil, and the constant taken from its f. That is 0 except in a part
 * with only Neumann conditions and c = 0, which gets the solution of zero mean. The solve also ends at a residual below
 * 1e-6 |b| that only rounding keeps from its tolerance. Both reports may be NULL. On MOTES_NOT_CONVERGED, u is the best
 * iterate. */
MOTES_API motes_status motes_poisson_solve(const motes_poisson *problem, const motes_solver *solver,
                                           const motes_compute *compute, double *u, double *radii, double *shifts,
                                           motes_solve_report *report, motes_poisson_report *details);

/* The system in compressed rows, and its right-hand side. */
MOTES_API motes_status motes_poisson_assemble(const motes_poisson *problem, const motes_compute *compute,
                                              int64_t *offsets, int64_t *columns, double *values, int64_t capacity,
                                              double *rhs);

/* The value and the gradient at each target, from a solve's u and radii, on the CPU. A target more than about a spacing
 * outside the cloud gets NaN. */
MOTES_API motes_status motes_interpolate(int32_t dimensions, int64_t count, const double *points, const double *u,
                                         const double *radii, int64_t target_count, const double *targets,
                                         const motes_compute *compute, double *values, double *gradients);

/* The same to the problem's order, and never across a gap in its boundary. With targets NULL and target_count the
 * problem's count, the targets are its own points. */
MOTES_API motes_status motes_poisson_interpolate(const motes_poisson *problem, const double *u, const double *radii,
                                                 int64_t target_count, const double *targets,
                                                 const motes_compute *compute, double *values, double *gradients);

/* Fills a cloud's domain with triangles or tetrahedra, on the CPU. The surface is as in motes_poisson. The three sizes
 * are the numbers of simplices, of the boundary's facets, and of the points at which those facets do not fit the
 * surface. If the capacity allows, the indices get the corners of the simplices, then the corners of the facets, and
 * then those points. Corners are ordered so that volumes are positive and facets face outward. */
MOTES_API motes_status motes_triangulate(int32_t dimensions, int64_t count, const double *points, const double *surface,
                                         const motes_compute *compute, int64_t *sizes, int64_t *indices,
                                         int64_t capacity);

/* The integral of u over such simplices is the sum over the points of mass * u + moment . grad u. */
MOTES_API motes_status motes_simplex_weights(int32_t dimensions, int64_t count, const double *points,
                                             int64_t simplex_count, const int64_t *simplices,
                                             const motes_compute *compute, double *masses, double *moments);

/* The integral of phi grad u for each point's hat function phi, with u linear in each simplex. */
MOTES_API motes_status motes_simplex_slopes(int32_t dimensions, int64_t count, const double *points,
                                            int64_t simplex_count, const int64_t *simplices, const double *u,
                                            const motes_compute *compute, double *slopes);

/* The integral of k grad u . grad phi for each hat function, with u linear or quadratic in each simplex.
 * Here and below, k has one value for each simplex. */
MOTES_API motes_status motes_simplex_loads(int32_t dimensions, int64_t count, const double *points,
                                           int64_t simplex_count, const int64_t *simplices, const double *k,
                                           const double *u, const double *gradients, const motes_compute *compute,
                                           double *linear, double *quadratic);

/* The mean of k in each simplex of a problem's mesh, and k at each corner of each facet, as finite elements take it. */
MOTES_API motes_status motes_poisson_conductivities(const motes_poisson *problem, const motes_compute *compute,
                                                    double *in_simplices, double *on_facets);

/* The stiffness matrix of those hat functions in compressed rows, each of which begins with its diagonal. */
MOTES_API motes_status motes_simplex_stiffness(int32_t dimensions, int64_t count, const double *points,
                                               int64_t simplex_count, const int64_t *simplices, const double *k,
                                               const motes_compute *compute, int64_t *offsets, int64_t *columns,
                                               double *values, int64_t capacity);

/* The matrices of d/dx, d/dy, in space d/dz, and the Laplacian, on the CPU. They share their offsets and their columns,
 * which are in no order, and each has capacity values in turn. The surface is as in motes_poisson. */
MOTES_API motes_status motes_derivatives(int32_t dimensions, int64_t count, const double *points, const double *surface,
                                         int32_t order, const motes_compute *compute, int64_t *offsets,
                                         int64_t *columns, double *values, int64_t capacity, double *radii);

/* Writes the f, k, a, b and value of a time into the arrays of a problem. It is called on the thread that started the
 * run, and cancels that by returning anything but 0. */
typedef int32_t motes_update(void *context, double time);

/* u_t = div(k grad u) + c u + f by BDF2. Keeps the schedule's states as motes_heat_simulate does, and writes the radius
 * of each stencil. A checkpoint holds three numbers for each point. With update NULL, the data do not change. */
MOTES_API motes_status motes_diffusion_simulate(const motes_poisson *problem, motes_update *update, void *context,
                                                const double *u0, const motes_schedule *schedule,
                                                const motes_compute *compute, double *times, double *u, int64_t *saved,
                                                double *radii, int64_t *iterations);

/* ---- Vortex particles ----
 *
 * Vectors are x, y of each point in turn. Positive circulation turns counter-clockwise. The flow is unbounded. */

enum {
    MOTES_VORTEX_PIC = 0, /* CPU only */
    MOTES_VORTEX_DIRECT = 1,
    MOTES_VORTEX_P3M = 2 /* CPU only */
};

typedef struct motes_flow {
    int64_t size;
    int32_t method;  /* MOTES_VORTEX_* */
    int32_t follows; /* non-zero: the domain is ignored, and the grid is fitted to the particles and follows them */
    int64_t cells_x; /* if cells_y is 0: the square cells along the longer side */
    int64_t cells_y;
    double domain[4]; /* x_min, x_max, y_min, y_max; only the direct sum allows points outside it */
    double core;      /* the smoothing radius; 0 means one cell */
    double tol;       /* P3M only: its RMS relative difference from the direct sum; 0 means 1e-4 */
    int64_t points;   /* the direct sum only: 1 for point vortices, which have no core */
} motes_flow;

/* The velocity at each target; or of each particle, if targets is NULL. */
MOTES_API motes_status motes_vortex_velocities(const motes_flow *flow, int64_t count, const double *positions,
                                               const double *circulations, int64_t target_count, const double *targets,
                                               const motes_compute *compute, double *velocities);

/* By RK4. Writes a time and all positions for each state kept, their number to *saved, and the core that was used,
 * which is 0 for point vortices. On MOTES_SIMULATION_ERROR, as when a particle leaves the domain, the buffers hold the
 * run so far. */
MOTES_API motes_status motes_vortex_simulate(const motes_flow *flow, int64_t count, const double *positions,
                                             const double *circulations, const motes_schedule *schedule,
                                             const motes_compute *compute, double *times, double *kept_positions,
                                             int64_t *saved, double *core);

/* The vorticity on the grid's nodes, row by row. values needs room for one more than the cells along each axis, where
 * cells_x stands for a cells_y of 0. shape gets the rows and columns written, and nodes the first x and y and their
 * spacings. */
MOTES_API motes_status motes_vortex_vorticity(const motes_flow *flow, int64_t count, const double *positions,
                                              const double *circulations, const motes_compute *compute, double *values,
                                              int64_t *shape, double *nodes);

/* ---- Ensembles of small systems ---- */

enum {
    MOTES_ENSEMBLE_ADAPTIVE = 0,
    MOTES_ENSEMBLE_WISDOM_HOLMAN = 1 /* the adaptive method takes over the steps that this cannot follow */
};

enum {
    MOTES_OUTCOME_SURVIVED = 0,
    MOTES_OUTCOME_ESCAPED = 1,
    MOTES_OUTCOME_COLLIDED = 2,
    MOTES_OUTCOME_CHAOTIC = 3, /* its MEGNO has passed the limit */
    MOTES_OUTCOME_FAILED = 4
};

/* Bits, for Wisdom-Holman. The last deserves a warning, which is left to the caller. */
enum {
    MOTES_REMARK_NONE = 0,
    MOTES_REMARK_HANDED_OVER = 1,
    MOTES_REMARK_LONG_STEP = 2, /* never set: a step that is too long is shortened */
    MOTES_REMARK_NO_DOMINANT_MASS = 4
};

/* Each array has a row for each system, or one for all if its bit of shared is set: 1 for positions, 2 for velocities,
 * 4 for masses, and so on in this order. */
typedef struct motes_ensemble {
    int64_t size;
    int64_t count;      /* of the systems */
    int32_t bodies;     /* from 2 to 16 */
    int32_t dimensions; /* 2 or 3 */
    const double *positions;
    const double *velocities;
    const double *masses;
    const double *radii; /* NULL: no collisions */
    const double *t_end; /* negative runs backwards */
    const double *dt;    /* Wisdom-Holman only: the longest step */
    const double *escape; /* the distance beyond which a receding, unbound group has escaped; NULL: none does */
    int64_t shared;
    double G;
    double tol;         /* of the adaptive method's steps; 0 means 1e-13, or 1e-12 where it takes over */
    double megno_limit; /* 0 means none */
    int32_t integrator; /* MOTES_ENSEMBLE_* */
    int32_t megno;      /* 1 or 0 */
} motes_ensemble;

/* Follows each system whose outcome is negative on entry, so set them all to -1 at first. labels has four numbers a
 * system: the outcome, the escaper or the two bodies that touch or else -1, and the remarks. measures has four too: the
 * time at which it stopped, its relative energy error, its MEGNO and its Lyapunov exponent. A system's outcome is
 * written last, so a cancelled call can be resumed. Several devices may share the work. */
MOTES_API motes_status motes_ensemble_simulate(const motes_ensemble *ensemble, const motes_compute *compute,
                                               int32_t *labels, double *measures, double *positions,
                                               double *velocities);

/* ---- Formulas ---- */

/* What a node of a graph computes from its operands a, b and c. A truth value is 1 or 0. The functions are those of
 * C's math.h, and a NaN goes through MINIMUM, MAXIMUM and SIGN as it does in NumPy. */
enum {
    MOTES_OPERATION_CONSTANT = 0, /* the node's entry of constants */
    MOTES_OPERATION_INPUT = 1,    /* a is the number of an input, and not of a node */
    MOTES_OPERATION_NEGATE = 2,   /* this and the following have one operand */
    MOTES_OPERATION_ABS = 3,
    MOTES_OPERATION_SIGN = 4,
    MOTES_OPERATION_FLOOR = 5,
    MOTES_OPERATION_SQRT = 6,
    MOTES_OPERATION_CBRT = 7,
    MOTES_OPERATION_EXP = 8,
    MOTES_OPERATION_EXPM1 = 9,
    MOTES_OPERATION_LOG = 10,
    MOTES_OPERATION_LOG1P = 11,
    MOTES_OPERATION_SIN = 12,
    MOTES_OPERATION_COS = 13,
    MOTES_OPERATION_TAN = 14,
    MOTES_OPERATION_ASIN = 15,
    MOTES_OPERATION_ACOS = 16,
    MOTES_OPERATION_ATAN = 17,
    MOTES_OPERATION_SINH = 18,
    MOTES_OPERATION_COSH = 19,
    MOTES_OPERATION_TANH = 20,
    MOTES_OPERATION_ASINH = 21,
    MOTES_OPERATION_ACOSH = 22,
    MOTES_OPERATION_ATANH = 23,
    MOTES_OPERATION_ADD = 24, /* this and the following have two operands */
    MOTES_OPERATION_SUBTRACT = 25,
    MOTES_OPERATION_MULTIPLY = 26,
    MOTES_OPERATION_DIVIDE = 27,
    MOTES_OPERATION_POWER = 28,
    MOTES_OPERATION_ATAN2 = 29,
    MOTES_OPERATION_MINIMUM = 30,
    MOTES_OPERATION_MAXIMUM = 31,
    MOTES_OPERATION_LESS = 32,
    MOTES_OPERATION_LESS_OR_EQUAL = 33,
    MOTES_OPERATION_EQUAL = 34,
    MOTES_OPERATION_SELECT = 35 /* c where a is zero, and b elsewhere */
};

enum {
    MOTES_GRAPH_MOST_NODES = 50000,
    MOTES_GRAPH_MOST_FUNCTIONS = 2000 /* nodes from CBRT to ATANH, ATAN2, and POWER unless its exponent is a CONSTANT
                                         multiple of 1/2 from -16 to 16 */
};

/* Formulas as a list of nodes, in which every node's operands are earlier nodes. */
typedef struct motes_graph {
    int64_t size;
    int64_t node_count;        /* from 1 to MOTES_GRAPH_MOST_NODES */
    const int32_t *operations; /* MOTES_OPERATION_*, for each node */
    const int32_t *operands;   /* three for each node; those that its operation does not take are ignored */
    const double *constants;   /* one for each node; only a CONSTANT's is read */
    int64_t output_count;
    const int32_t *outputs; /* the nodes whose values are the results */
} motes_graph;

/* ---- Many systems of ordinary differential equations ---- */

enum {
    MOTES_ODE_METHOD_AUTO = 0,   /* TAYLOR for smooth equations of moderate size, and otherwise DOP853 */
    MOTES_ODE_METHOD_TAYLOR = 1, /* a system on which the series fails is integrated again by DOP853 */
    MOTES_ODE_METHOD_DOP853 = 2
};

enum {
    MOTES_ODE_STATUS_FINISHED = 0,
    MOTES_ODE_STATUS_STOPPED = 1,
    MOTES_ODE_STATUS_FAILED = 2
};

/* Why a system has failed. */
enum {
    MOTES_ODE_CAUSE_NONE = 0,
    MOTES_ODE_CAUSE_NOT_FINITE = 1, /* the state or its rate became NaN or infinite, or the stop function NaN */
    MOTES_ODE_CAUSE_SINGULAR = 2,   /* the step fell to rounding, at a singularity or on a jump that holds the state */
    MOTES_ODE_CAUSE_STIFF = 3,      /* the state hardly changes in a step, and over 1e7 more steps would be needed */
    MOTES_ODE_CAUSE_TOO_MANY_STEPS = 4 /* over 1e10 steps would be needed */
};

enum {
    MOTES_ODE_MOST_COMPONENTS = 1000,
    MOTES_ODE_MOST_PARAMETERS = 1000
};

/* The equations dy/dt = f(t, y, parameters). The graph's input 0 is t, the next are the components of y, and the rest
 * are the parameters. Its outputs are the components of f, and then the stop function if there is one.
 *
 * Each of the four arrays from y0 on has a row for each system, or one for all if its bit of shared is set: 1 for y0,
 * 2 for t_start, 4 for t_end and 8 for parameters. */
typedef struct motes_ode {
    int64_t size;
    int64_t count; /* of the systems */
    const motes_graph *graph;
    int32_t component_count; /* from 1 to MOTES_ODE_MOST_COMPONENTS */
    int32_t parameter_count; /* from 0 to MOTES_ODE_MOST_PARAMETERS */
    const double *y0;
    const double *t_start;
    const double *t_end;      /* before t_start, the system runs backwards */
    const double *parameters; /* may be NULL if there are none; may be infinite, but not NaN */
    int64_t shared;
    const double *times; /* at which to keep the state, in rising or in falling order; may be NULL if there are none */
    int64_t time_count;
    double tol;       /* the error allowed in one step, relative to each component; from 1e-16 to 0.1 */
    int32_t method;   /* MOTES_ODE_METHOD_* */
    int32_t has_stop; /* 1: a system stops where the stop function, once it is not zero, reaches zero or changes sign */
    int64_t has_lyapunov; /* 1 or 0 */
} motes_ode;

/* Follows each system whose status is negative on entry, so set them all to -1 at first. labels has two numbers a
 * system: its status, and the cause of a failure. y and time receive each system's last state and its time. lyapunov
 * receives its largest exponent, which is 0 after no time, and may be NULL without has_lyapunov. history receives
 * time_count states a system, with NaN for the times outside its run, and may be NULL without times. A system's status
 * is written last, so a cancelled call can be resumed. Several devices may share the work. */
MOTES_API motes_status motes_ode_simulate(const motes_ode *ode, const motes_compute *compute, int32_t *labels,
                                          double *y, double *time, double *lyapunov, double *history);

#ifdef __cplusplus
}
#endif

#endif
