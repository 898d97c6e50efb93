namespace Pagetide.Core.Streams;

/// <summary>A file in a watched directory.</summary>
internal readonly record struct WatchedName(int Directory, string Name);

internal enum FileEventKind
{
    Opened,

    /// <summary>Closed after being open read-only.</summary>
    Read,

    /// <summary>Closed after being open for writing, or renamed into the directory.</summary>
    Written,

    DirectoryMade,

    /// <summary>The directory is gone or unmounted, or events have been lost.</summary>
    WatchEnded,
}

internal readonly record struct FileEvent(FileEventKind Kind, WatchedName File);

/// <summary>An inotify instance. A watch opens no file, and keeps no file system from being unmounted.</summary>
internal interface IDirectoryWatch : IDisposable
{
    /// <summary>Watches a directory on this mount, and lists its subdirectories. Null if it cannot.</summary>
    int? Add(FileName name, IoProcess process, List<(string Name, bool IsDirectory)> entries, bool listsFiles,
        int maxEntries);

    void Remove(int directory);

    /// <summary>Adds what has happened since the last call.</summary>
    void Drain(List<FileEvent> events);
}
