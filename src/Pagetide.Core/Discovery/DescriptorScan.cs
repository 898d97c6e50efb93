namespace Pagetide.Core.Discovery;

/// <summary>
/// Goes through one busy process's descriptors, and reports the files that a mount worker should know.
/// </summary>
internal sealed class DescriptorScan(IProcessTable table, IoProcess process, List<FileReport> reports)
{
    /// <summary>The next scan goes on from there.</summary>
    private const int DescriptorsPerScan = 256;

    private const int MaxRecentFiles = 8;

    private readonly List<int> _fds = [];
    private readonly Queue<OpenFile> _recent = [];
    private readonly Dictionary<long, OpenFile> _remote = [];
    private readonly Dictionary<long, bool> _isMapped = [];
    private int _nextFd;

    public IoProcess Process { get; set; } = process;

    public ProcessLoad Load { get; } = new();

    public void Run(StreamDirectives directives)
    {
        ReportClosed();
        _fds.Clear();
        table.ListDescriptors(Process.Id, _nextFd, DescriptorsPerScan, _fds);
        _nextFd = _fds.Count == DescriptorsPerScan ? _fds[^1] + 1 : 0;
        PoolDirective directive = directives.For(Process.Pools);
        foreach (int fd in _fds)
        {
            if (table.ReadDescriptor(Process, fd, directives.Scope) is { Mount.HasPageCache: true } file)
            {
                Consider(file, directive);
            }
        }
    }

    public void ReportClosed()
    {
        while (_recent.TryDequeue(out OpenFile? file))
        {
            if (!table.IsStillOpen(file))
            {
                reports.Add(new(ReportKind.Closed, file));
            }
        }
    }

    public void ReportStalled()
    {
        reports.AddRange(_remote.Values.Select(file => new FileReport(ReportKind.Stalled, file)));
        _remote.Clear();
    }

    private void Consider(OpenFile file, in PoolDirective directive)
    {
        if (MayBeWorthFollowing(file, directive) && !IsMapped(file))
        {
            reports.Add(new(ReportKind.Open, file));
        }

        // The highest descriptors are the ones that come and go.
        if (directive.FilesOnly && !file.CanWrite)
        {
            _recent.Enqueue(file);
            if (_recent.Count > MaxRecentFiles)
            {
                _recent.Dequeue();
            }
        }

        if (file.Mount.Kind != FileSystemKind.Local && _remote.Count < WorkerLimits.MaxWorkers)
        {
            _remote[file.Mount.Id] = file;
        }
    }

    // On a server only the mount's worker may ask for the size. An open of a FUSE file empties its cache, and its
    // close can hang past SIGKILL, so there files are the last resort.
    private bool MayBeWorthFollowing(OpenFile file, in PoolDirective directive) => file.Mount.Kind switch
    {
        _ when file.CanWrite && !file.Mount.IsSafeToOpenWhileWritten => false,
        FileSystemKind.Local => directive.IsWorthFollowing(table.ReadSizeBytes(file) ?? 0, file.IsWriting),
        FileSystemKind.Fuse => directive.FilesOnly,
        _ => true,
    };

    // Reading a process's maps takes its mmap_lock, so each file is asked about once.
    private bool IsMapped(OpenFile file)
    {
        if (_isMapped.Count >= StreamTracker.MaxFiles)
        {
            _isMapped.Clear();
        }

        return _isMapped.TryGetValue(file.Key, out bool isMapped) ? isMapped : _isMapped[file.Key] =
            table.IsMapped(file);
    }
}
