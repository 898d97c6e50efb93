using System.Runtime.InteropServices;
using System.Text;
using Pagetide.Core.Streams;
using Pagetide.Linux.Native;
using Pagetide.Linux.Processes;

namespace Pagetide.Linux.Files;

/// <summary>
/// Learns from inotify which files in some directory trees have been read and closed. A watch opens no file,
/// and keeps no file system from being unmounted. Call it in the user's guise.
/// </summary>
internal sealed class DirectoryWatch(PathFilter paths) : IDisposable
{
    public const int MostDirectories = 2048;

    /// <summary>Listing a tree costs a server something, so it is spread over turns.</summary>
    private const int DirectoriesPerTurn = 32;

    private const uint ClosedAfterReading = 0x10;
    private const uint OnlyDirectory = 0x1000000;
    private const uint IsDirectory = 0x40000000;

    private readonly Descriptor _events = new(Libc.inotify_init1(Libc.O_NONBLOCK | Libc.O_CLOEXEC));
    private readonly byte[] _buffer = new byte[16384];
    private readonly Dictionary<int, (byte[] Path, (long, long, uint) Identity)> _directories = [];
    private readonly Queue<int> _order = [];
    private readonly Stack<byte[]> _unlisted = [];

    /// <summary>Names are bytes. Latin-1 carries each through a string unchanged.</summary>
    public static Encoding NameEncoding => Encoding.Latin1;

    public bool IsWatching(ReadOnlySpan<byte> directory)
    {
        foreach ((byte[] path, _) in _directories.Values)
        {
            if (directory.SequenceEqual(path))
            {
                return true;
            }
        }

        return false;
    }

    public void AddTree(byte[] directory) => _unlisted.Push(directory);

    /// <summary>Watches a few more of the directories under the trees, on that device alone.</summary>
    public void Extend(long device)
    {
        for (int i = 0; i < DirectoriesPerTurn && _unlisted.TryPop(out byte[]? path); i++)
        {
            using Descriptor pinned = SafeOpen.Pin(path);
            if (paths.Admits(path)
                && FileStatus.TryRead(pinned.Fd, out FileStatus status) && status.IsDirectory && status.Device == device
                && AddWatch(pinned) is int watch and >= 0
                && _directories.TryAdd(watch, (path, status.Identity)))
            {
                _order.Enqueue(watch);
                ListChildren(path, pinned, status);
            }

            if (_order.Count > MostDirectories && _order.TryDequeue(out int oldest))
            {
                Libc.inotify_rm_watch(_events.Fd, oldest);
                _directories.Remove(oldest);
            }
        }
    }

    /// <summary>Adds the files closed since the last call.</summary>
    public void Drain(List<WatchedName> closed)
    {
        for (int reads = 0; reads < 64 && Libc.read(_events.Fd, _buffer, _buffer.Length) is nint count and > 0; reads++)
        {
            // struct inotify_event: watch, mask, cookie and name length (4 bytes each), then the padded name.
            for (ReadOnlySpan<byte> events = _buffer.AsSpan(0, (int)count); !events.IsEmpty;)
            {
                ReadOnlySpan<int> header = MemoryMarshal.Cast<byte, int>(events[..16]);
                if (((uint)header[1] & (ClosedAfterReading | IsDirectory)) == ClosedAfterReading)
                {
                    closed.Add(new(header[0], NameEncoding.GetString(events.Slice(16, header[3]).TrimEnd((byte)0))));
                }

                events = events[(16 + header[3])..];
            }
        }
    }

    /// <summary>Pins a watched directory, unless another has taken its name.</summary>
    public Descriptor Pin(int watch)
    {
        if (!_directories.TryGetValue(watch, out var directory))
        {
            return default;
        }

        Descriptor pinned = SafeOpen.Pin(directory.Path);
        if (FileStatus.TryRead(pinned.Fd, out FileStatus status) && status.Identity == directory.Identity)
        {
            return pinned;
        }

        pinned.Dispose();
        return default;
    }

    public void Dispose() => _events.Dispose();

    private int AddWatch(Descriptor pinned) =>
        Libc.inotify_add_watch(_events.Fd, ProcPath.OfOwn(pinned.Fd), ClosedAfterReading | OnlyDirectory);

    private void ListChildren(byte[] path, Descriptor pinned, in FileStatus status)
    {
        // Two links mean no subdirectories, and spare listing a directory of a million files.
        if (status.Links == 2)
        {
            return;
        }

        using DirectoryReader entries = new(pinned.OpenChild(".\0"u8, Libc.O_DIRECTORY));
        while (_unlisted.Count < MostDirectories && entries.MoveNext())
        {
            if (entries.IsDirectory && path.Length + entries.Name.Length < Holder.LongestPathBytes / 4)
            {
                _unlisted.Push([.. path, (byte)'/', .. entries.Name[..^1]]);
            }
        }
    }
}
