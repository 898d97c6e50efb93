using static Pagetide.Linux.Native.Inotify;

namespace Pagetide.Linux.Streams;

/// <summary>Learns from inotify which files in some directories are opened and closed.</summary>
internal sealed class DirectoryWatch(SafeOpen opener) : IDirectoryWatch
{
    private const uint Wanted = IN_OPEN | IN_CLOSE_NOWRITE | IN_CLOSE_WRITE | IN_MOVED_TO | IN_CREATE | IN_ONLYDIR;

    private readonly Inotify _inotify = new();

    public int? Add(FileName name, IoProcess process, List<(string Name, bool IsDirectory)> entries, bool listsFiles,
        int maxEntries)
    {
        using Descriptor pinned = opener.Pin(name, process);
        using Impersonation user = new(process.Credentials);
        int watch = pinned.IsOpen ? _inotify.Add(pinned, Wanted) : -1;

        // Two links mean no subdirectories, and spare listing a directory of a million files.
        if (watch >= 0 && (listsFiles || (FileStatus.TryRead(pinned.Fd, out FileStatus status) && status.Links != 2)))
        {
            using DirectoryReader reader = new(pinned.OpenChild(".\0"u8, Libc.O_DIRECTORY));
            while (entries.Count < maxEntries && reader.MoveNext())
            {
                if (listsFiles || reader.IsDirectory)
                {
                    entries.Add((RawPath.Of(reader.Name[..^1]), reader.IsDirectory));
                }
            }
        }

        return watch >= 0 ? watch : null;
    }

    public void Remove(int directory) => _inotify.Remove(directory);

    public void Drain(List<FileEvent> events) => _inotify.Drain((watch, mask, name) =>
    {
        if (KindOf(mask) is FileEventKind kind)
        {
            events.Add(new(kind, new(watch, RawPath.Of(name))));
        }
    });

    public void Dispose() => _inotify.Dispose();

    private static FileEventKind? KindOf(uint mask) => mask switch
    {
        IN_OPEN => FileEventKind.Opened,
        IN_CLOSE_NOWRITE => FileEventKind.Read,
        IN_CLOSE_WRITE or IN_MOVED_TO => FileEventKind.Written,
        (IN_CREATE | IN_ISDIR) or (IN_MOVED_TO | IN_ISDIR) => FileEventKind.DirectoryMade,
        IN_IGNORED or IN_Q_OVERFLOW => FileEventKind.WatchEnded,
        _ => null,
    };
}
