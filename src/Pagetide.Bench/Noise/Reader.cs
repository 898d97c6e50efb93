using System.Runtime.InteropServices;
using Pagetide.Bench.Cache;
using Pagetide.Linux.Native;

namespace Pagetide.Bench.Noise;

/// <summary>The built-in reader. It runs until its process ends.</summary>
internal sealed partial class Reader(NoisePlan plan, Pacer pacer)
{
    private const int MADV_RANDOM = 1;
    private const int MADV_WILLNEED = 3;

    // A multiple of the largest folio size, because DONTNEED skips a folio that straddles the end of its range.
    private const long DropBytes = 16 << 20;

    // Much longer than the readahead window, which would bring evicted pages back before mincore sees them.
    private const long InspectBytes = 256 << 20;

    public long ReadBytes { get; private set; }
    public long RereadBytes { get; private set; }
    public long MissedBytes { get; private set; }

    public static string NumberedFile(string directory, long number) => Path.Join(directory, number.ToString());

    public void Run()
    {
        var buffer = DataFile.NewBuffer();
        bool numbered = plan.Access is Access.Files or Access.Twice;
        for (long number = plan.FirstFile; ; number++)
        {
            string path = numbered ? NumberedFile(plan.ReadPath!, number) : plan.ReadPath!;
            if (numbered && !File.Exists(path))
            {
                DataFile.CreateSparse(path, plan.FileBytes);
            }

            if (plan.Access is Access.Mmap)
            {
                TouchPages(path);
                continue;
            }

            ReadThrough(path, buffer, isReread: plan.Access is Access.Loop);
            if (plan.Access is Access.Twice)
            {
                ReadThrough(path, buffer, isReread: true);
            }
        }
    }

    private void ReadThrough(string path, Span<byte> buffer, bool isReread)
    {
        using var file =
            new DataFile(path, plan.CacheBypass is CacheBypass.Direct ? Libc.O_DIRECT : Libc.O_RDONLY, plan.Folios);
        long size = file.SizeBytes, dropped = 0;
        for (long offset = 0, count = 1; offset < size && count > 0; offset += count)
        {
            pacer.Wait(ReadBytes, plan.ReadBytesPerSecond);
            if (isReread && offset % InspectBytes == 0)
            {
                long length = Math.Min(InspectBytes, size - offset);
                long missing = file.MissingBytes(offset, length);
                RereadBytes += length;
                MissedBytes += missing;
            }

            count = plan.CacheBypass is CacheBypass.DontCache ? file.ReadUncached(buffer, offset)
                : plan.Access is Access.Pread ? file.ReadAt(buffer, offset)
                : file.Read(buffer);
            ReadBytes += count;
            if (plan.CacheBypass is CacheBypass.DropBehind
                && (offset + count - dropped >= DropBytes || offset + count == size))
            {
                file.Evict(dropped, offset + count - dropped);
                dropped = offset + count;
            }
        }
    }

    private unsafe void TouchPages(string path)
    {
        using var file = new DataFile(path);
        long size = file.SizeBytes;
        nint start = file.Map(0, size);
        if (plan.Folios is Folios.Small)
        {
            madvise(start, size, MADV_RANDOM);
        }

        for (long offset = 0; offset < size; offset += DataFile.ChunkBytes)
        {
            pacer.Wait(ReadBytes, plan.ReadBytesPerSecond);
            long length = Math.Min(DataFile.ChunkBytes, size - offset);
            if (plan.Folios is Folios.Small)
            {
                // Brings the chunk in at once and in single pages, like a read without readahead.
                madvise(start + (nint)offset, length, MADV_WILLNEED);
            }

            for (long page = 0; page < length; page += Environment.SystemPageSize)
            {
                _ = Volatile.Read(ref ((byte*)start)[offset + page]);
            }

            ReadBytes += length;
        }

        Libc.munmap(start, (nint)size);
    }

    [LibraryImport("libc")]
    private static partial void madvise(nint address, long length, int advice);
}
