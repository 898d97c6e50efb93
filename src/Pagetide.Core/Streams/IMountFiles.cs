namespace Pagetide.Core.Streams;

/// <summary>What statx says of a regular file.</summary>
internal readonly record struct FileState(long SizeBytes, TimeSpan ModifiedAgo)
{
    /// <summary>What it takes on the storage.</summary>
    public long StoredBytes { get; init; }

    public bool IsDeleted { get; init; }

    public bool IsExecutable { get; init; }

    /// <summary>The kernel writes dirty pages out after 30 seconds, and a server's clock may be ahead.</summary>
    public bool MayBeDirty => ModifiedAgo < TimeSpan.FromMinutes(1);
}

internal enum FileEventKind
{
    Opened,

    /// <summary>Opened a second time, where read-ahead hides the other opens and the closes.</summary>
    Reopened,

    /// <summary>Closed after being open read-only.</summary>
    Read,

    /// <summary>Closed after being open for writing.</summary>
    Written,

    /// <summary>Deleted, or replaced by a rename.</summary>
    Removed,

    /// <summary>The directory is gone or unmounted.</summary>
    WatchEnded,

    /// <summary>The kernel's queue overflowed.</summary>
    EventsLost,
}

internal readonly record struct FileEvent(FileEventKind Kind, int Watch, string Name);

/// <summary>
/// The calls that a <see cref="StreamTracker"/> has made for it on one mount. Each answer decides the next question,
/// as in a binary search of a file's cache, so they cannot all be made beforehand.
/// </summary>
internal interface IMountFiles
{
    FetchFronts Fetching { get; }

    /// <summary>Null once the descriptor is closed, or its number is in use for another file. Opens nothing.</summary>
    long? ReadPosition(OpenFile descriptor);

    /// <summary>Opens the regular file behind a descriptor, as its process's user.</summary>
    IFileHandle? Open(OpenFile descriptor);

    /// <summary>Opens a regular file on this mount by its path, as the process would reach it.</summary>
    IFileHandle? Open(FileName name, IoProcess process);

    /// <summary>An inotify watch, which keeps no file system from being unmounted. Null if it is refused.</summary>
    int? Watch(FileName directory, IoProcess process);

    void Unwatch(int watch);

    /// <summary>Adds what has happened in the watched directories since the last call.</summary>
    void TakeEvents(List<FileEvent> events);
}

/// <summary>What is cached of an open file.</summary>
internal interface ICacheView : IDisposable
{
    FileState State { get; }

    /// <summary>Null where the kernel will not tell, as to users of files that they may not write.</summary>
    long? CachedBytes(ByteRange range);
}

/// <summary>An open file's cache. No call reads, writes or waits for data.</summary>
internal interface IFileHandle : ICacheView
{
    /// <summary>Whether no page of the range is dirty or being written. Null before Linux 6.5.</summary>
    bool? IsClean(ByteRange range);

    void StartWriteback(ByteRange range);

    void Drop(ByteRange range);
}
