namespace Pagetide.Linux.Cgroups;

/// <summary>
/// Wakes one thread when an entry of some directories comes or goes. It uses dnotify, which unlike inotify counts
/// against nobody's budget of watches.
/// </summary>
internal sealed class DirectorySignals
{
    private const int F_SETOWN_EX = 15, F_NOTIFY = 1026;
    private const int DN_CREATE = 4, DN_DELETE = 8, DN_MULTISHOT = unchecked((int)0x80000000);

    private Dictionary<long, Descriptor> _watched = [];
    private Dictionary<long, Descriptor> _wanted = [];

    public unsafe void Watch(string path, long inode)
    {
        if (_wanted.Count >= Cadence.MaxWatchedGroups || _wanted.ContainsKey(inode))
        {
            return;
        }

        if (!_watched.Remove(inode, out Descriptor directory))
        {
            // The owner is set first, or the signal would go to the whole process, and end it.
            Signals.Block(Signals.Io);
            int* owner = stackalloc int[] { 0, Libc.ThreadId };
            directory = Descriptor.Open(path, Libc.O_DIRECTORY);
            _ = Libc.syscall(Libc.IsArm64 ? 25 : 72, directory.Fd, F_SETOWN_EX, (long)owner) == 0
                && Libc.fcntl(directory.Fd, F_NOTIFY, DN_CREATE | DN_DELETE | DN_MULTISHOT) == 0;
        }

        _wanted[inode] = directory;
    }

    /// <summary>Gives up the directories that have not been named since the last call.</summary>
    public void ForgetOthers()
    {
        _watched.Values.ToList().ForEach(directory => directory.Dispose());
        (_watched, _wanted) = (_wanted, []);
    }

    /// <summary>Returns when a directory has changed, or else at the timeout.</summary>
    public static void Await(TimeSpan timeout) => Signals.Await(timeout, Signals.Io);
}
