namespace Pagetide.Core.ReadAhead;

/// <summary>Why nothing was fetched. A later one says more than an earlier one.</summary>
internal enum Obstacle
{
    None,
    NoOrder,
    Excluded,
    HiddenCache,
    FileSystem,
    Cached,
    NoRoom,
}

internal readonly record struct ReadAheadTotals(long FetchedBytes, long UsedBytes, Obstacle Obstacle);

/// <summary>
/// Looks at a job, finds the orders in which it reads, and says what to fetch. The helper of <c>exec</c> and the
/// simulator both drive it.
/// </summary>
internal sealed class ReadAheadPlanner
{
    private static readonly TimeSpan BackloggedFor = TimeSpan.FromMilliseconds(250);

    private readonly Dictionary<int, Reader> _readers = [];
    private readonly LeadContext _context;
    private readonly Window _window;
    private readonly CacheTrails _caches;
    private readonly Walks _walks;
    private readonly LookSchedule _schedule = new();
    private List<Lead> _active = [];
    private Obstacle _obstacle;
    private TimeSpan? _backloggedAt;

    public ReadAheadPlanner(IJobFiles files)
    {
        _context = new(
            files, name => FileLeads.Where(lead => lead.File.Name.Key == name.Key).Max(lead => (long?)lead.Position));
        (_window, _caches, _walks) = (_context.Window, new(_context), new(_context));
    }

    /// <summary>What the last look has ordered. An order whose <see cref="Fetch.WasUsed"/> is set is void.</summary>
    public List<Fetch> Orders => _window.Orders;

    /// <summary>The files that the last look found the job to be done with.</summary>
    public List<OpenFile> Closed => _context.Closed;

    public ReadAheadTotals Totals => new(_window.FetchedBytes, _window.UsedBytes, new[]
    {
        _obstacle,
        _caches.WasBlind ? Obstacle.HiddenCache : default,
        _context.Checks.HasRefused ? Obstacle.FileSystem : default,
        _window.HasMetCache ? Obstacle.Cached : default,
    }.Max());

    public FetchFronts Fronts => new(
    [
        .. _active.OfType<FileLead>().Select(lead => (lead.File.Name.Key, lead.Position)),
        .. _window.Unfinished.Where(fetch => !fetch.IsGuess).Select(fetch => (fetch.File.Name.Key, fetch.Range.Start)),
    ]);

    private IEnumerable<FileLead> FileLeads =>
        _readers.Values.SelectMany(reader => reader.Streams.Leads).Concat(_caches.Leads);

    public void Take(Fetch fetch, FetchResult result, TimeSpan now)
    {
        fetch.Lead.Take(fetch, result, now);
        _window.Finish(fetch, result);
    }

    public void Look(StreamDirectives directives, TimeSpan now)
    {
        Orders.Clear();
        Closed.Clear();
        _context.Scope = directives.Scope;
        foreach (int id in _context.Files.ListProcesses())
        {
            Reader reader = _readers.GetValueOrDefault(id) ?? (_readers[id] = new(id, _context));
            reader.Look(_active.Exists(lead => lead.Process.Id == id), now);
            Note(reader.Obstacle);
            Note(reader.IsWaiting && reader.Files.Count + reader.Mappings.Count > 0 ? Obstacle.NoOrder : default);
        }

        _caches.Look(_readers.Values, now);
        _walks.Look(_readers.Values, now);
        List<Lead> leads = [.. FileLeads, .. _walks.Leads];
        leads.FindAll(lead => _readers.GetValueOrDefault(lead.Process.Id)?.Change.StorageBytes > 0)
            .ForEach(lead => lead.Wake());
        _readers.RemoveWhere(reader => reader.HasEnded);
        _active = leads.FindAll(lead => lead.IsActive(now) && _readers.ContainsKey(lead.Process.Id)
            && (lead is not FileLead stream || _context.Checks.MayOpen(stream.File, stream.PassedBytes)));
        _backloggedAt = _window.IsBacklogged ? now : _backloggedAt;
        Order(directives, now);
        _schedule.Note(
            _readers.Values.Any(reader => reader.IsBusy), _readers.Values.Any(reader => reader.IsWaiting),
            directives.Pace, now);
    }

    /// <summary>
    /// Dropping a small file costs as much as fetching it. While the fetchers cannot keep up, it is better that they
    /// meet the limit, and that the kernel frees in their time.
    /// </summary>
    public bool IsToBeDropped(OpenFile closed, StreamDirectives directives, TimeSpan now) =>
        !(now - _backloggedAt < BackloggedFor) || closed.SizeBytes >= Trails.MinBytes || directives.HasCap
        || directives.Scope.IsReadOnce(closed.Name);

    /// <summary>The job has ended, and the last look has seen that.</summary>
    public void End() => _walks.End();

    /// <param name="cost">The CPU time of the last look.</param>
    public TimeSpan NextLook(TimeSpan cost, TimeSpan now) =>
        _schedule.Next(
            _active.Min(lead => (TimeSpan?)(_window.IsBacklogged ? TimeSpan.Zero : lead.LookInterval)), cost, now);

    private void Order(StreamDirectives directives, TimeSpan now)
    {
        if (_active.Count == 0)
        {
            return;
        }

        _window.FitTo(_active.Select(lead => directives.For(lead.Process)).MinBy(pool => pool.CapacityBytes));
        long leastBytes = _active.Max(lead => lead.LeastReachBytes);
        Note(_window.Bytes < leastBytes ? Obstacle.NoRoom : default);

        int sharers = Math.Max(1, _active.Count(lead => lead.NeedsShare));
        long shareBytes = Math.Clamp(_window.Bytes / sharers, leastBytes, Window.MostReachBytes);
        foreach (Lead lead in _active.Where(lead => lead.NeedsShare).Take((int)(_window.Bytes / shareBytes))
            .Concat(_active.Where(lead => !lead.NeedsShare && _window.Bytes >= shareBytes)))
        {
            lead.Order(shareBytes, now);
        }
    }

    private void Note(Obstacle obstacle) => _obstacle = obstacle > _obstacle ? obstacle : _obstacle;
}
