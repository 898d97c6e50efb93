using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;
using Pagetide.Core.Text;
using Pagetide.Linux.Native;
using Pagetide.Linux.Streams;

namespace Pagetide.Bench.Cache;

/// <summary>The size of the folios in which a file is cached.</summary>
internal enum Folios
{
    /// <summary>One page each, as on older kernels and most network file systems.</summary>
    Small,

    /// <summary>The kernel's choice: up to 2 MiB where the file system can.</summary>
    Large,
}

/// <summary>An open file that is read or written for its effect on the page cache.</summary>
internal sealed partial class DataFile : IDisposable
{
    public const int ChunkBytes = 1 << 20;

    private readonly string _path;
    private readonly SafeFileHandle _handle;

    public DataFile(string path, int flags = Libc.O_RDONLY, Folios folios = Folios.Large)
    {
        _path = path;
        Fd = (int)Check(Descriptor.Open(path, flags, mode: 0b110_000_000).Fd, "open");
        _handle = new SafeFileHandle(Fd, ownsHandle: true);
        if (folios == Folios.Small)
        {
            // Without readahead, a read brings in just what it asks for, in single pages.
            _ = Libc.posix_fadvise(Fd, 0, 0, Libc.POSIX_FADV_RANDOM);
        }
    }

    public int Fd { get; }

    public long SizeBytes => RandomAccess.GetLength(_handle);

    /// <summary>
    /// Makes a file of holes. It takes no disk, and reading it fills the cache at the speed of memory.
    /// </summary>
    public static string CreateSparse(string path, long sizeBytes)
    {
        using var file = new DataFile(path, Libc.O_WRONLY | Libc.O_CREAT);
        try
        {
            RandomAccess.SetLength(file._handle, sizeBytes);
            return path;
        }
        catch (ArgumentOutOfRangeException)
        {
            throw new BenchException(
                $"{path} cannot be a sparse file of {Units.FormatSize(sizeBytes)}. Choose another --dir.");
        }
    }

    /// <summary>A chunk of memory that is aligned as O_DIRECT needs.</summary>
    public static unsafe Span<byte> NewBuffer()
    {
        byte[] block = GC.AllocateArray<byte>(ChunkBytes + Environment.SystemPageSize, pinned: true);
        fixed (byte* start = block)
        {
            return block.AsSpan((int)(-(long)start & (Environment.SystemPageSize - 1)), ChunkBytes);
        }
    }

    public static void Evict(string path)
    {
        using var file = new DataFile(path);
        file.Evict(0, 0);
    }

    public void Evict(long offset, long length) => _ = Libc.posix_fadvise(Fd, offset, length, Libc.POSIX_FADV_DONTNEED);

    public long Read(Span<byte> buffer) => Check(Libc.read(Fd, buffer, buffer.Length), "read");

    public long ReadAt(Span<byte> buffer, long offset) => Check(Libc.pread(Fd, buffer, buffer.Length, offset), "read");

    /// <summary>With RWF_DONTCACHE, which needs Linux 6.14 and a file system that has it.</summary>
    public unsafe long ReadUncached(Span<byte> buffer, long offset)
    {
        const int RWF_DONTCACHE = 0x80;
        fixed (byte* start = buffer)
        {
            return Check(preadv2(Fd, [(nint)start, buffer.Length], 1, offset, RWF_DONTCACHE), "read");
        }
    }

    public long Write(ReadOnlySpan<byte> buffer) => Check(Libc.write(Fd, buffer, buffer.Length), "write");

    public nint Map(long offset, long length) =>
        (nint)Check(Libc.mmap(0, (nint)length, Libc.PROT_READ, Libc.MAP_SHARED, Fd, offset), "map");

    /// <summary>How much of a range is not cached. It unmaps at once, since pagetide skips mapped files.</summary>
    public long MissingBytes(long offset, long length)
    {
        using var mapping = new MincoreMapping(new(Fd));
        long cachedPages = Check(mapping.CachedPages(offset, length) ?? -1, "inspect");
        return Math.Max(0, length - (cachedPages * Environment.SystemPageSize));
    }

    public void Dispose() => _handle.Dispose();

    [LibraryImport("libc", SetLastError = true)]
    private static partial nint preadv2(int fd, ReadOnlySpan<nint> vector, int count, long offset, int flags);

    private long Check(long result, string verb)
    {
        int errno = Errno.Last;
        return result != -1 ? result : throw new BenchException($"cannot {verb} {_path}: {Errno.Describe(errno)}.");
    }
}
