namespace Pagetide.Core.Streams;

/// <summary>The birth time tells a new file from the deleted one whose inode number it took.</summary>
internal readonly record struct FileIdentity(long Device, long Inode, uint BirthNanoseconds);

/// <summary>What statx says of a regular file.</summary>
internal readonly record struct FileState(FileIdentity Identity, long SizeBytes, bool IsDeleted, bool IsExecutable);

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
    IFileHandle? Pin(string path, IoProcess process);

    IDirectoryWatch CreateWatch();

    /// <summary>Calls statfs, which does not return while the mount's server is dead.</summary>
    void Ping(OpenFile descriptor);
}

/// <summary>A pinned file. Its pages can be asked about, written back and dropped once it is open.</summary>
internal interface IFileHandle : IDisposable
{
    /// <summary>As it was when pinned.</summary>
    FileState State { get; }

    bool TryOpen();

    FileState? ReadState();

    /// <summary>Null where the kernel will not tell: to users, of files that they may not write.</summary>
    bool? IsCached(long offset);

    /// <summary>Whether no page of the range is dirty or being written. Null before Linux 6.5.</summary>
    bool? IsClean(long offset, long bytes);

    void StartWriteback(long offset, long bytes);

    void Drop(long offset, long bytes);
}

/// <summary>A file in a watched directory.</summary>
internal readonly record struct WatchedName(int Directory, string Name);

/// <summary>An inotify instance. A watch opens no file, and keeps no file system from being unmounted.</summary>
internal interface IDirectoryWatch : IDisposable
{
    /// <summary>Watches a directory on this mount, and lists its subdirectories. Null if it cannot.</summary>
    int? Add(string path, IoProcess process, List<string> subdirectories, int maxSubdirectories);

    void Remove(int directory);

    /// <summary>Adds the files that were read and closed since the last call.</summary>
    void Drain(List<WatchedName> closed);
}
