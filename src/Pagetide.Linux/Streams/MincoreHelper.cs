namespace Pagetide.Linux.Streams;

/// <summary>
/// A child process that maps a server's files on a mount worker's behalf. nfs_file_mmap and ll_file_mmap wait for the
/// server while they hold the mmap_lock of the whole process, which would stop every thread of the daemon.
/// </summary>
internal sealed class MincoreHelper : IDisposable
{
    public const string CommandName = "mincore";

    private const long Close = -1;
    private const long Open = -2;

    private Descriptor _socket;
    private int? _child;
    private int _placementVersion;

    /// <summary>The child's side. Each message is a file's number, an offset or an order, and a length.</summary>
    public static void Serve(int socketFd)
    {
        KernelFile.Write("/proc/self/comm", "pagetide-map");
        Descriptor socket = new(socketFd);
        Dictionary<long, (Descriptor File, MincoreMapping Mapping)> files = [];
        for (Span<long> message = stackalloc long[3]; UnixSocket.Receive(socket, message, out Descriptor passed);)
        {
            long? pages = null;
            if (message[1] == Open)
            {
                files[message[0]] = (passed, new(passed));
            }
            else if (message[1] == Close && files.Remove(message[0], out var closed))
            {
                closed.Mapping.Dispose();
                closed.File.Dispose();
            }
            else if (files.TryGetValue(message[0], out var open))
            {
                pages = open.Mapping.CachedPages(message[1], message[2]);
            }

            UnixSocket.Send(socket, [pages ?? -1]);
        }
    }

    public IResidency Map(Descriptor file)
    {
        if (_child is null)
        {
            (_socket, Descriptor theirs) = UnixSocket.Pair();
            using (theirs)
            {
                using Descriptor inherited = theirs.DuplicateForChild();
                _child = Programs.SpawnSelf([CommandName, $"{inherited.Fd}"]);
            }
        }

        Ask([file.Fd, Open, 0], file);
        return new Remote(this, file.Fd);
    }

    /// <summary>Keeps the child on the CPUs of the calling thread.</summary>
    public void Follow(int placementVersion)
    {
        if (_child is int child && placementVersion != _placementVersion)
        {
            _placementVersion = placementVersion;
            Affinity.TrySet(Affinity.Get(), child);
        }
    }

    /// <summary>The child ends when its socket does. The next file starts another.</summary>
    public void Dispose()
    {
        _socket.Dispose();
        if (_child is int child)
        {
            Programs.Await(child);
        }

        (_socket, _child) = (default, null);
    }

    private long? Ask(ReadOnlySpan<long> message, Descriptor passed = default)
    {
        Span<long> reply = stackalloc long[1];
        if (UnixSocket.Send(_socket, message, passed) && UnixSocket.Receive(_socket, reply, out _))
        {
            return reply[0] >= 0 ? reply[0] : null;
        }

        Dispose();
        return null;
    }

    private sealed class Remote(MincoreHelper helper, int id) : IResidency
    {
        public long? CachedPages(long offset, long bytes) => helper.Ask([id, offset, bytes]);

        public void Dispose() => helper.Ask([id, Close, 0]);
    }
}
