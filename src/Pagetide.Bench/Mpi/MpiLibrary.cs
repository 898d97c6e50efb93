using System.Runtime.InteropServices;

namespace Pagetide.Bench.Mpi;

/// <summary>
/// The site's MPICH or Open MPI, loaded at run time. Handles are integers in MPICH and pointers in Open MPI; both are
/// passed in registers, so nint fits both. MPI's default error handler aborts the job, so return codes are not checked.
/// </summary>
internal sealed unsafe class MpiLibrary
{
    private const int RTLD_NOW_GLOBAL = 0x102;
    private const int MPI_THREAD_FUNNELED = 1;

    private readonly nint _library;
    private readonly nint _world;
    private readonly nint _byte;
    private readonly nint _int64;
    private readonly nint _max;
    private readonly delegate* unmanaged<void*, void*, int, nint, nint, nint, int> _allreduce;

    public MpiLibrary(IReadOnlyList<string> candidates)
    {
        _library = candidates.Select(Open).FirstOrDefault(library => library != 0);
        if (_library == 0)
        {
            throw new BenchException(
                $"cannot load {string.Join(" or ", candidates)}. " +
                "Load the site's MPI module, or name its library with --mpi-library.");
        }

        bool isOpenMpi = NativeLibrary.TryGetExport(_library, "ompi_mpi_comm_world", out _world);
        _world = isOpenMpi ? _world : 0x44000000;
        _byte = isOpenMpi ? Symbol("ompi_mpi_byte") : 0x4c00010d;
        _int64 = isOpenMpi ? Symbol("ompi_mpi_int64_t") : 0x4c00083a;
        _max = isOpenMpi ? Symbol("ompi_mpi_op_max") : 0x58000001;
        _allreduce = (delegate* unmanaged<void*, void*, int, nint, nint, nint, int>)Symbol("MPI_Allreduce");

        int provided, rank, size;
        var initThread = (delegate* unmanaged<void*, void*, int, int*, int>)Symbol("MPI_Init_thread");
        initThread(null, null, MPI_THREAD_FUNNELED, &provided);
        ((delegate* unmanaged<nint, int*, int>)Symbol("MPI_Comm_rank"))(_world, &rank);
        ((delegate* unmanaged<nint, int*, int>)Symbol("MPI_Comm_size"))(_world, &size);
        (Rank, Size) = (rank, size);
    }

    public int Rank { get; }

    public int Size { get; }

    public long Max(long value)
    {
        long max;
        _allreduce(&value, &max, 1, _int64, _max, _world);
        return max;
    }

    /// <summary>Every rank's bytes, padded with zeros to one length, on every rank or on rank 0 alone.</summary>
    public byte[][] Gather(byte[] own, bool toAll)
    {
        int length = (int)Max(own.Length);
        Array.Resize(ref own, length);
        byte[] all = new byte[toAll || Rank == 0 ? (long)length * Size : 0];
        fixed (byte* send = own, receive = all)
        {
            _ = toAll
                ? ((delegate* unmanaged<void*, int, nint, void*, int, nint, nint, int>)Symbol("MPI_Allgather"))(
                    send, length, _byte, receive, length, _byte, _world)
                : ((delegate* unmanaged<void*, int, nint, void*, int, nint, int, nint, int>)Symbol("MPI_Gather"))(
                    send, length, _byte, receive, length, _byte, 0, _world);
        }

        return [.. all.Chunk(length)];
    }

    public void Finish() => ((delegate* unmanaged<int>)Symbol("MPI_Finalize"))();

    // The runtime's loader keeps a library's symbols local, and Open MPI's plug-ins need them global. dlopen is looked
    // up in the process, because glibc moved it from libdl to libc.
    private static nint Open(string name)
    {
        var dlopen = (delegate* unmanaged<byte*, int, nint>)NativeLibrary.GetExport(
            NativeLibrary.GetMainProgramHandle(), "dlopen");
        fixed (byte* path = System.Text.Encoding.UTF8.GetBytes(name + '\0'))
        {
            return dlopen(path, RTLD_NOW_GLOBAL);
        }
    }

    private nint Symbol(string name) => NativeLibrary.TryGetExport(_library, name, out nint address)
        ? address
        : throw new BenchException(
            $"the MPI library has no {name}. Name the libmpi of MPICH or Open MPI with --mpi-library.");
}
