namespace Pagetide.Linux.Memory;

/// <summary>
/// A child process that touches memory on one node when told to. If the kernel runs out it kills the child and
/// nothing else, and the memory is free again however either process ends.
/// </summary>
internal sealed class Balloon : IDisposable
{
    public const string CommandName = "balloon";

    private const int SIGKILL = 9;

    private readonly Descriptor _socket;
    private readonly int? _child;
    private long _askedBytes;

    public Balloon(int node)
    {
        (_socket, Descriptor theirs) = UnixSocket.Pair();
        using (theirs)
        {
            using Descriptor inherited = theirs.DuplicateForChild();
            _child = Programs.SpawnSelf([CommandName, $"{inherited.Fd}", $"{node}"]);
        }
    }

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

        Descriptor socket = new(socketFd);
        while (UnixSocket.Receive(socket, out long bytes))
        {
            errno = errno == 0 && AnonymousMemory.Map(bytes, AnonymousMemory.MAP_POPULATE) == -1 ? Errno.Last : errno;
            UnixSocket.Send(socket, errno);
        }
    }

    /// <summary>Returns at once, so that the balloons of several nodes grow together.</summary>
    public void BeginGrowing(long bytes) => UnixSocket.Send(_socket, _askedBytes = bytes);

    /// <summary>False if the time ran out first.</summary>
    public bool TryEndGrowing(TimeSpan timeout, out string? error)
    {
        bool hasEnded = UnixSocket.AwaitReadable(_socket, timeout);
        error = !hasEnded ? null
            : !UnixSocket.Receive(_socket, out long reply) ? "its process could not start, or was killed"
            : reply switch
            {
                0 => null,
                Errno.EINVAL => "this process's cpuset does not include the node",
                Errno.ENOMEM => "ulimit -v or vm.overcommit_memory allows no more",
                long errno => Errno.Describe((int)errno),
            };
        HeldBytes += hasEnded && error is null ? _askedBytes : 0;
        return hasEnded;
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
}
