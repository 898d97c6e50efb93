using System.Runtime.InteropServices;

namespace Pagetide.Linux.Streams;

/// <summary>Learns from inotify which files in some directories have been read and closed.</summary>
internal sealed class DirectoryWatch(Mount mount) : IDirectoryWatch
{
    /// <summary>Enough for the kernel's default queue of 16,384 events.</summary>
    private const int MaxReads = 64;

    private const uint IN_CLOSE_NOWRITE = 0x10;
    private const uint IN_ONLYDIR = 0x1000000;
    private const uint IN_ISDIR = 0x40000000;

    // Made as the daemon, so that it counts against the daemon's inotify limits and not the job's.
    private readonly Descriptor _events = new(Libc.inotify_init1(Libc.O_NONBLOCK | Libc.O_CLOEXEC));
    private readonly byte[] _buffer = new byte[16384];

    public int? Add(string path, IoProcess process, List<string> subdirectories, int maxSubdirectories)
    {
        using Descriptor pinned = SafeOpen.Pin(path, process, mount);
        using Impersonation user = new(process.Credentials);
        int watch = Libc.inotify_add_watch(_events.Fd, ProcPath.OfOwn(pinned.Fd), IN_CLOSE_NOWRITE | IN_ONLYDIR);

        // Two links mean no subdirectories, and spare listing a directory of a million files.
        if (watch >= 0 && FileStatus.TryRead(pinned.Fd, out FileStatus status) && status.Links != 2)
        {
            using DirectoryReader entries = new(pinned.OpenChild(".\0"u8, Libc.O_DIRECTORY));
            while (subdirectories.Count < maxSubdirectories && entries.MoveNext())
            {
                if (entries.IsDirectory)
                {
                    subdirectories.Add(RawPath.Of(entries.Name[..^1]));
                }
            }
        }

        return watch >= 0 ? watch : null;
    }

    public void Remove(int directory) => Libc.inotify_rm_watch(_events.Fd, directory);

    public void Drain(List<WatchedName> closed)
    {
        for (int i = 0; i < MaxReads && Libc.read(_events.Fd, _buffer, _buffer.Length) is nint count and > 0; i++)
        {
            // struct inotify_event: watch, mask, cookie and name length (4 bytes each), then the padded name.
            for (ReadOnlySpan<byte> events = _buffer.AsSpan(0, (int)count); !events.IsEmpty;)
            {
                ReadOnlySpan<int> header = MemoryMarshal.Cast<byte, int>(events[..16]);
                if (((uint)header[1] & (IN_CLOSE_NOWRITE | IN_ISDIR)) == IN_CLOSE_NOWRITE)
                {
                    closed.Add(new(header[0], RawPath.Of(events.Slice(16, header[3]).TrimEnd((byte)0))));
                }

                events = events[(16 + header[3])..];
            }
        }
    }

    public void Dispose() => _events.Dispose();
}
