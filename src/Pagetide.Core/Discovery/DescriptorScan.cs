namespace Pagetide.Core.Discovery;

/// <summary>Goes through one busy process's files, and reports those that a mount worker should know.</summary>
internal sealed class DescriptorScan(IProcessTable table, IoProcess process, List<FileReport> reports)
{
    /// <summary>The next scan goes on from there.</summary>
    private const int DescriptorsPerScan = 256;

    private const int MaxRecentFiles = 8;

    /// <summary>Smaller mappings are locales, caches and the like.</summary>
    private const long MinMappingBytes = 256 * Units.KiB;

    /// <summary>Reading a process's maps takes its mmap_lock, which its own page faults need.</summary>
    private static readonly TimeSpan MapsInterval = TimeSpan.FromSeconds(1);

    private readonly List<int> _fds = [];
    private readonly Queue<OpenFile> _recent = [];
    private readonly Dictionary<long, OpenFile> _remote = [];
    private readonly HashSet<long> _large = [];
    private readonly HashSet<string> _mapped = [];
    private (TimeSpan Time, long Faults)? _mapsRead;
    private int _nextFd;
    private bool _hasFoundFile;

    public IoProcess Process { get; set; } = process;

    public ProcessLoad Load { get; } = new();

    /// <summary>It has used a file system that may lie on a loop device.</summary>
    public bool UsesImage { get; private set; }

    public bool MapsData => _mapped.Count > 0;

    /// <summary>Only its files can be freed, and none has been found: a scan often falls between two.</summary>
    public bool IsSearching(StreamDirectives directives) =>
        !_hasFoundFile && directives.Scope.FollowsFiles && !Process.IsProtected
        && directives.For(Process.Pools).FilesOnly;

    public void Run(StreamDirectives directives)
    {
        ReportClosed();
        PoolDirective directive = directives.For(Process.Pools);
        List<OpenFile> mappings = ReadMappings(directives.Scope, directive);
        foreach (OpenFile file in ReadDescriptors(Process, _nextFd, directives.Scope))
        {
            mappings.RemoveAll(mapping => mapping.Name.Seen == file.Name.Seen);
            Consider(file with { IsMapped = _mapped.Contains(file.Name.Seen) }, directive);
        }

        _nextFd = _fds.Count == DescriptorsPerScan ? _fds[^1] + 1 : 0;
        mappings.ForEach(mapping => Report(new(ReportKind.Open, mapping)));
    }

    /// <summary>A child that will have ended before the next scan shows only where the next one will work.</summary>
    public void RunOnChild(IoProcess child, StreamDirectives directives)
    {
        PoolDirective directive = directives.For(child.Pools);
        foreach (OpenFile file in ReadDescriptors(child, 0, directives.Scope))
        {
            if (MayBeOneOfMany(file, directive))
            {
                Report(new(ReportKind.Closed, file with { Name = file.Name with { Process = Process.Id } }));
            }
        }
    }

    public void ReportClosed()
    {
        while (_recent.TryDequeue(out OpenFile? file))
        {
            if (!table.IsStillOpen(file))
            {
                Report(new(ReportKind.Closed, file));
            }
        }
    }

    public void ReportStalled()
    {
        reports.AddRange(_remote.Values.Select(file => new FileReport(ReportKind.Stalled, file)));
        _remote.Clear();
    }

    private static bool MayBeOneOfMany(OpenFile file, in PoolDirective directive) =>
        (directive.FilesOnly || file.IsReadOnce) && !file.Name.IsLibrary
        && (!file.CanWrite || file.Mount.IsSafeToOpenWhileWritten);

    private void Report(FileReport report)
    {
        _hasFoundFile = true;
        reports.Add(report);
    }

    private List<OpenFile> ReadDescriptors(IoProcess holder, int firstFd, FileScope scope)
    {
        _fds.Clear();
        table.ListDescriptors(holder.Id, firstFd, DescriptorsPerScan, _fds);
        List<OpenFile> files = [.. _fds.Select(fd => table.ReadDescriptor(holder, fd)).OfType<OpenFile>()];
        UsesImage |= files.Exists(file => file.Mount.MayBeImage);
        return [.. files.Select(scope.Admit).OfType<OpenFile>()];
    }

    /// <summary>Returns the large mappings, if it is time to look at them.</summary>
    private List<OpenFile> ReadMappings(FileScope scope, PoolDirective directive)
    {
        if (_mapsRead is (TimeSpan time, long faults)
            && (Process.BusyAt - time < MapsInterval || Process.Faults == faults))
        {
            return [];
        }

        _mapsRead = (Process.BusyAt, Process.Faults);
        if (_mapped.Count > FileTable.MaxFiles)
        {
            _mapped.Clear();
        }

        List<OpenFile> large = [];
        foreach ((OpenFile mapping, long bytes) in table.ReadMappings(Process, MinMappingBytes))
        {
            if (scope.Admit(mapping) is { Name.IsLibrary: false } file && _mapped.Add(file.Name.Seen) is var isNew)
            {
                if (bytes >= StreamedFile.MinBytes && MayOpen(file, directive))
                {
                    large.Add(file);
                }

                // The last munmap of a file counts as its close.
                if (isNew && MayBeOneOfMany(file, directive))
                {
                    Report(new(ReportKind.Closed, file));
                }
            }
        }

        return large;
    }

    private void Consider(OpenFile file, in PoolDirective directive)
    {
        if (MayOpen(file, directive) && IsLargeEnough(file, directive))
        {
            Report(new(ReportKind.Open, file));
        }

        // The highest descriptors are the ones that come and go.
        if (MayBeOneOfMany(file, directive))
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

    // A mapped file is a kernel reclaimer's if there is one. So is a file on FUSE, where an open empties its cache
    // and a close can hang past SIGKILL.
    private static bool MayOpen(OpenFile file, in PoolDirective directive) =>
        (!file.CanWrite || file.Mount.IsSafeToOpenWhileWritten)
        && (directive.FilesOnly || file.IsReadOnce || (!file.IsMapped && file.Mount.Kind != FileSystemKind.Fuse));

    // On a server only the mount's worker may ask for the size.
    private bool IsLargeEnough(OpenFile file, in PoolDirective directive)
    {
        if (_large.Count > FileTable.MaxFiles)
        {
            _large.Clear();
        }

        return file.Mount.Kind != FileSystemKind.Local || _large.Contains(file.Key)
            || (directive.IsWorthFollowing(table.ReadSizeBytes(file) ?? 0, file.MayBeWriting || file.IsReadOnce)
                && _large.Add(file.Key));
    }
}
