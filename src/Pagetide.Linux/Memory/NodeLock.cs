namespace Pagetide.Linux.Memory;

/// <summary>
/// The turn to free one node. Everybody takes an abstract socket's name, which needs no directory and vanishes with its
/// owner. Anybody could sit on that, so root's calls also take a lock on a file that only root can open, and go by it.
/// </summary>
internal sealed class NodeLock(int node) : IDisposable
{
    private readonly string _name = $"@pagetide/reclaim/{node}";
    private readonly Descriptor _rootsFile =
        Descriptor.Open(BuddyInfo.CompactPath(KernelRoot.Live, node), Libc.O_WRONLY);
    private Descriptor _listener;

    /// <summary>True at once for other users, who cannot open the file.</summary>
    public bool TryTakeFromRoot() =>
        !_rootsFile.IsOpen || Libc.flock(_rootsFile.Fd, Libc.LOCK_EX | Libc.LOCK_NB) == 0;

    /// <summary>If a user has it, root asks them to give way.</summary>
    public bool TryTake()
    {
        _listener = _listener.IsOpen ? _listener : UnixSocket.Listen(_name);
        if (!_listener.IsOpen && Environment.IsPrivilegedProcess)
        {
            UnixSocket.Connect(_name).Dispose();
        }

        return _listener.IsOpen;
    }

    public bool IsWantedByRoot()
    {
        using Descriptor caller = UnixSocket.Accept(_listener);
        return !Environment.IsPrivilegedProcess && UnixSocket.PeerOf(caller)?.User == 0;
    }

    public void Dispose()
    {
        _listener.Dispose();
        _rootsFile.Dispose();
    }
}
