namespace Pagetide.Core.ReadAhead;

/// <summary>What a process has done since it started, or between two looks.</summary>
/// <param name="ReadBytes">By read calls, whatever they read.</param>
/// <param name="StorageBytes">What it had to fetch itself. FUSE and holes do not count.</param>
internal readonly record struct ReadCounters(long ReadBytes, long StorageBytes, long WrittenBytes, long MajorFaults)
{
    /// <summary>How far it can have come in its files, if it skips no more than padding.</summary>
    public long PassableBytes => ReadBytes + (ReadBytes / 100);

    /// <summary>Counts fall to zero when a process hides them, as each does while it exits.</summary>
    public ReadCounters Since(in ReadCounters earlier) => new(
        Math.Max(0, ReadBytes - earlier.ReadBytes),
        Math.Max(0, StorageBytes - earlier.StorageBytes),
        Math.Max(0, WrittenBytes - earlier.WrittenBytes),
        Math.Max(0, MajorFaults - earlier.MajorFaults));
}

/// <param name="Range">The part of the file that begins at the address.</param>
internal sealed record MappedFile(OpenFile File, long Address, ByteRange Range);

/// <summary>A regular file or a directory. Links and the rest are never listed.</summary>
internal readonly record struct Listed(string Name, long Inode, bool IsDirectory);

/// <summary>What read-ahead asks about a job. No call reads data.</summary>
internal interface IJobFiles
{
    /// <summary>The commands and their descendants. Some may have ended.</summary>
    IEnumerable<int> ListProcesses();

    /// <summary>Null once it has ended.</summary>
    ReadCounters? ReadCounters(int process);

    /// <inheritdoc cref="IProcessTable.Describe"/>
    IoProcess? Describe(int process, IoProcess? known, PathFilter cgroups);

    /// <summary>Of regular files, each with its size.</summary>
    List<OpenFile> ReadDescriptors(IoProcess process, int count);

    /// <summary>The mappings of data that it cannot write through.</summary>
    List<MappedFile> ReadMappings(IoProcess process, long minBytes);

    /// <summary>By its descriptor, if it has one.</summary>
    ICacheView? ViewCache(OpenFile file);

    /// <summary>As a cache that holds only the pages which the process has touched.</summary>
    ICacheView ViewMapping(MappedFile mapping);

    /// <summary>In the directory's own order. Empty if it has more entries than that.</summary>
    Listed[] List(OpenFile directory, int maxEntries);

    /// <summary>Opens nothing.</summary>
    long? ReadSizeBytes(OpenFile file);
}
