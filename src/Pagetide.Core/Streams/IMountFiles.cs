namespace Pagetide.Core.Streams;

/// <summary>The birth time tells a new file from the deleted one whose inode number it took.</summary>
internal readonly record struct FileIdentity(long Device, long Inode, uint BirthNanoseconds);

/// <summary>What statx says of a regular file.</summary>
/// <param name="Modified">The modification time, in nanoseconds.</param>
internal readonly record struct FileState(FileIdentity Identity, long SizeBytes, long Modified, TimeSpan ModifiedAgo)
{
    public bool IsDeleted { get; init; }

    public bool IsExecutable { get; init; }

    /// <summary>A server's clock may be ahead.</summary>
    public bool WasJustModified => ModifiedAgo.Duration() < TimeSpan.FromSeconds(1);
}

/// <summary>
/// The calls that a <see cref="StreamTracker"/> has made for it on one mount. Each answer decides the next question,
/// as in a binary search of a file's cache, so they cannot all be made beforehand.
/// </summary>
internal interface IMountFiles
{
    /// <summary>Null once the descriptor is closed, or its number is in use for another file.</summary>
    long? ReadPosition(OpenFile descriptor);

    /// <summary>Pins the regular file behind a descriptor, without opening it.</summary>
    IFileHandle? Pin(OpenFile descriptor);

    /// <summary>Pins a regular file on this mount by its path, as the process would reach it.</summary>
    IFileHandle? Pin(FileName name, IoProcess process);

    /// <summary>How much of any file the process has mapped and touched.</summary>
    long ReadMappedBytes(IoProcess process);

    /// <summary>Whether a watched file has been closed since this step began.</summary>
    bool HasCloseEvents();

    IDirectoryWatch CreateWatch();

    /// <summary>Calls statfs, which does not return while the mount's server is dead.</summary>
    void Ping(OpenFile descriptor);
}

/// <summary>A pinned file. Its pages can be asked about, written back and dropped once it is open.</summary>
internal interface IFileHandle : IDisposable
{
    /// <summary>As it was when pinned.</summary>
    FileState State { get; }

    /// <param name="watchesCloses">The worker is then woken when anybody closes the file.</param>
    bool TryOpen(bool watchesCloses = false);

    /// <summary>Whether somebody has closed the file since the last call.</summary>
    bool TakeCloseEvent();

    FileState? ReadState();

    /// <summary>Null where the kernel will not tell: to users, of files that they may not write.</summary>
    long? CachedBytes(long offset, long bytes);

    /// <inheritdoc cref="CachedBytes"/>
    bool? IsCached(long offset) => CachedBytes(offset, 1) is long bytes ? bytes > 0 : null;

    /// <summary>Whether no page of the range is dirty or being written. Null before Linux 6.5.</summary>
    bool? IsClean(long offset, long bytes);

    void StartWriteback(long offset, long bytes);

    void Drop(long offset, long bytes);
}
