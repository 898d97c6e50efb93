namespace Pagetide.Linux.Jobs;

/// <summary>
/// Wakes one thread when an entry of some directories comes or goes. It uses dnotify, which unlike inotify counts
/// against nobody's budget of watches. All but <see cref="Interrupt"/> belongs to that thread.
/// </summary>
internal sealed class DirectorySignals
{
    private const int F_SETOWN_EX = 15, F_NOTIFY = 1026;
    private const int DN_CREATE = 4, DN_DELETE = 8, DN_MULTISHOT = unchecked((int)0x80000000);

    private readonly Dictionary<string, (Descriptor Directory, long Inode)> _watched = [];
    private readonly HashSet<string> _wanted = [];
    private volatile int _thread;

    public unsafe void Watch(string path)
    {
        BlockSignals();
        _wanted.Add(path);
        if (!FileStatus.TryRead(RawPath.ToBytes(RawPath.Of(path) + '\0'), out FileStatus status)
            || (_watched.TryGetValue(path, out var known) && known.Inode == status.Inode))
        {
            return;
        }

        known.Directory.Dispose();
        _watched.Remove(path);
        if (_watched.Count < RecordLimits.MaxWatchedGroups)
        {
            // The owner is set first, or the signal would go to the whole process, and end it.
            Descriptor directory = Descriptor.Open(path, Libc.O_DIRECTORY);
            int* owner = stackalloc int[] { 0, _thread };
            _watched[path] = (directory, status.Inode);
            _ = Libc.syscall(Libc.IsArm64 ? 25 : 72, directory.Fd, F_SETOWN_EX, (long)owner) == 0
                && Libc.fcntl(directory.Fd, F_NOTIFY, DN_CREATE | DN_DELETE | DN_MULTISHOT) == 0;
        }
    }

    /// <summary>Gives up the directories that have not been named since the last call.</summary>
    public void ForgetOthers()
    {
        foreach (string path in _watched.Keys.Except(_wanted).ToArray())
        {
            _watched.Remove(path, out var gone);
            gone.Directory.Dispose();
        }

        _wanted.Clear();
    }

    /// <summary>Returns whether a directory has changed.</summary>
    public bool Await(TimeSpan timeout)
    {
        BlockSignals();
        return Signals.Await(timeout, Signals.Io, Signals.Urgent) == Signals.Io;
    }

    /// <summary>Ends the current or the next <see cref="Await"/>.</summary>
    public void Interrupt() => Libc.syscall(Libc.IsArm64 ? 131 : 234, Environment.ProcessId, _thread, Signals.Urgent);

    private void BlockSignals()
    {
        if (_thread == 0)
        {
            Signals.Block(Signals.Io, Signals.Urgent);
            _thread = (int)Libc.syscall(Libc.IsArm64 ? 178 : 186);
        }
    }
}
