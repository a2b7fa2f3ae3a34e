# cython: language_level=3
"""Uses the declarations of core.pxd that the example does not, so that C++ checks them."""

from cython.operator cimport dereference
from libcpp.complex cimport complex
from libcpp.memory cimport unique_ptr
from libcpp.vector cimport vector

from multistatic cimport core

ctypedef complex[double] Complex

cdef int stages = 0


cdef void count_stage(const char* name) noexcept nogil:
    global stages
    stages += 1


cdef core.CubeView[double] view(const double complex[:, :, ::1] cube) noexcept nogil:
    return core.CubeView[double](
        <const Complex*> &cube[0, 0, 0], cube.shape[0], cube.shape[1], cube.shape[2]
    )


def about():
    return (
        core.version(), core.instruction_set(), core.MAX_RECEIVERS, core.MAX_SENSORS,
        core.MAX_TARGETS, core.MAX_FRAME_VALUES, core.MAX_SCAN_CELLS, core.MAX_SCAN_TABLE,
        core.MAX_JOINT_EVD_SIZE, core.MAX_CPD_RANK,
    )


def find_directions(const double complex[:, :, ::1] cube, sensors, int targets):
    cdef core.Receiver receiver
    cdef core.Radar radar
    cdef core.Options options
    cdef core.FrameOptions frame
    cdef core.Result found
    cdef vector[core.CubeView[double]] cubes
    cdef unique_ptr[core.DirectionFinder] finder
    receiver.sensors = sensors
    receiver.position = [0, 0, 0]
    receiver.rotation = [1, 0, 0, 0, 1, 0, 0, 0, 1]
    receiver.name = b"only"
    with nogil:
        receiver.gains.assign(cube.shape[0], Complex(1, 0))
        radar.receivers.push_back(receiver)
        radar.wavelength = 1
        radar.wavefront = core.Wavefront.plane
        options.targets = targets
        options.method = core.Method.jevd
        options.joint_evd = core.JointEvdMethod.jacobi
        options.effort = 100
        options.misfit_limit = 0.1
        frame.monitor = &count_stage
        cubes.push_back(view(cube))
        finder.reset(new core.DirectionFinder(radar, options))
        found = dereference(finder)(cubes, frame)
    return {
        "shape": (found.receivers, found.targets, found.dimensions),
        "directions": found.directions,
        "covariances": found.covariances,
        "powers": found.powers,
        "reliable": found.reliable,
        "noise": found.noise,
        "misfit": found.misfit,
        "suspects": found.suspects,
        "converged": found.status == core.Status.converged,
        "message": found.message,
        "near_field": found.near_field,
        "steps": found.steps,
        "stages": stages,
    }


def eigenvalues(const double complex[:, :, ::1] matrices):
    cdef core.JointEvd found
    with nogil:
        found = core.joint_evd(view(matrices), core.JointEvdMethod.gevd)
    assert found.residual < 1e-9 and found.vectors.size() == matrices.shape[1] ** 2
    return [found.values[i].real() + 1j * found.values[i].imag() for i in range(matrices.shape[1])]


def complex_fit(const double complex[:, :, ::1] cube, int rank):
    cdef vector[core.CubeView[double]] tensors
    cdef core.CpdOptions options
    cdef core.CoupledCpd[Complex] found
    with nogil:
        options.tolerance, options.max_iterations, options.seed = 1e-8, 500, 0
        tensors.push_back(view(cube))
        found = core.coupled_cpd(tensors, rank, options, NULL)
    assert found.status == core.CpdStatus.converged
    return found.fit


def real_factors(const double[:, :, ::1] cube, int rank):
    cdef vector[core.RealCubeView] tensors = vector[core.RealCubeView](1)
    cdef core.CpdOptions options
    cdef core.CoupledCpd[double] found
    tensors[0].data = &cube[0, 0, 0]
    for axis in range(3):
        tensors[0].shape[axis] = cube.shape[axis]
        tensors[0].strides[axis] = cube.strides[axis] // 8
    found = core.coupled_cpd(tensors, rank, options, NULL)
    return found.a[0], found.b, found.c[0]
