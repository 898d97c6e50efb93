namespace Pagetide.Linux.Memory;

/// <summary>
/// A child process that touches memory on one node when told to. It gives each piece up at once with MADV_FREE, so the
/// kernel can discard it like clean cache, and never has to kill for it. It is all free however either process ends.
/// </summary>
internal sealed class Balloon : IDisposable
{
    public const string CommandName = "balloon";

    private const int SIGKILL = 9;
    private const int MADV_FREE = 8;
    private const long ReadAgain = 0;

    /// <summary>All that the kernel cannot take back at any moment.</summary>
    private const int PieceBytes = 2 << 20;

    private readonly Descriptor _socket;
    private readonly int? _child;
    private long? _ownBytes;
    private int _repliesDue;

    public Balloon(int node)
    {
        (_socket, Descriptor theirs) = UnixSocket.Pair();
        using (theirs)
        {
            using Descriptor inherited = theirs.DuplicateForChild();
            _child = Programs.SpawnSelf([CommandName, $"{inherited.Fd}", $"{node}"]);
        }

        Send(ReadAgain);
    }

    /// <summary>What the kernel has left it, as of the last step.</summary>
    public long HeldBytes { get; private set; }

    /// <summary>The child's side. Each message is a number of bytes, and each reply 0 or an error number.</summary>
    public static void Serve(int socketFd, int node)
    {
        KernelFile.Write("/proc/self/comm", "pagetide-fill");
        int errno = AnonymousMemory.OfferToOomKiller();

        // Containers forbid set_mempolicy, and with one node there is no need of it.
        if (errno == 0 && NodeList.Read(KernelRoot.Live.Nodes).Count > 1)
        {
            errno = AnonymousMemory.SetPolicy(AnonymousMemory.MPOL_BIND, CpuSet.Of(node));
        }

        (Descriptor socket, List<nint> pieces) = (new(socketFd), []);
        while (UnixSocket.Receive(socket, out long bytes))
        {
            if (bytes == ReadAgain)
            {
                pieces.ForEach(Read);
            }

            for (; bytes > 0 && errno == 0; bytes -= PieceBytes)
            {
                pieces.Add(AnonymousMemory.Map(PieceBytes, AnonymousMemory.MAP_POPULATE));
                errno = pieces[^1] != -1 && Libc.madvise(pieces[^1], PieceBytes, MADV_FREE) == 0 ? 0 : Errno.Last;
            }

            UnixSocket.Send(socket, errno);
        }
    }

    /// <summary>Returns at once, so that the balloons of several nodes grow together.</summary>
    public void BeginGrowing(long bytes, bool readsAgain) =>
        Array.ForEach<long>(readsAgain ? [ReadAgain, bytes] : [bytes], Send);

    /// <summary>False if the time ran out first.</summary>
    public bool TryEndGrowing(TimeSpan timeout, out string? error)
    {
        TimeSpan start = Clock.Now;
        for (error = null; _repliesDue > 0 && error is null; _repliesDue--)
        {
            if (!UnixSocket.AwaitReadable(_socket, timeout - (Clock.Now - start)))
            {
                return false;
            }

            error = !UnixSocket.Receive(_socket, out long reply) ? "its process could not start, or was killed"
                : reply switch
                {
                    0 => null,
                    Errno.EINVAL => "this process's cpuset does not include the node, or Linux is older than 4.5",
                    Errno.ENOMEM => "ulimit -v or vm.overcommit_memory allows no more",
                    long errno => Errno.Describe((int)errno),
                };
            long bytes = Fields.After("RssAnon:"u8, KernelFile.Read($"/proc/{_child}/status")).NextNumber() << 10 ?? 0;
            HeldBytes = Math.Max(0, bytes - (_ownBytes ??= bytes));
        }

        return true;
    }

    /// <summary>Returns once the memory is free.</summary>
    public void Dispose()
    {
        _socket.Dispose();
        if (_child is int child)
        {
            _ = Libc.kill(child, SIGKILL);
            Programs.Await(child);
        }
    }

    private static unsafe void Read(nint piece)
    {
        for (int offset = 0; offset < PieceBytes; offset += Environment.SystemPageSize)
        {
            Volatile.Read(ref ((byte*)piece)[offset]);
        }
    }

    private void Send(long message)
    {
        UnixSocket.Send(_socket, message);
        _repliesDue++;
    }
}
