namespace Pagetide.Core.ReadAhead;

/// <summary>An order that a job is following, and how far to be ahead of it.</summary>
internal abstract class Lead(Window window, TimeSpan foundAt)
{
    /// <summary>A short run wastes little when it ends.</summary>
    private const int ReachPerPassedByte = 4;

    /// <summary>What a job leaves unread may be in the device's queue, and delays its next read by this long.</summary>
    private const double ReachSeconds = 0.1;

    private const double RateSeconds = 0.05;
    private const int LooksPerReach = 8;

    /// <summary>More than can have been fetched for it by another lead. Each small file counts as a 256th.</summary>
    private const long WarmBytes = 2 * Window.MostReachBytes;

    private static readonly TimeSpan MovingFor = TimeSpan.FromSeconds(1);
    private static readonly (TimeSpan Least, TimeSpan Most) Rest =
        (TimeSpan.FromMilliseconds(50), TimeSpan.FromSeconds(4));

    private readonly TimeSpan _foundAt = foundAt;
    private double _recentBytes;
    private long _cachedBytes;
    private long _cachedSinceWakeBytes;
    private long _overtakenBytes;
    private long _reachBytes;
    private (TimeSpan From, TimeSpan Length) _rest;

    /// <summary>Since it last began.</summary>
    public long PassedBytes { get; private set; }

    public TimeSpan MovedAt { get; private set; } = foundAt;

    /// <summary>The latest process that was seen to follow it.</summary>
    public abstract IoProcess Process { get; }

    /// <summary>How long the job takes for a part of what lies ready for it.</summary>
    public TimeSpan LookInterval =>
        TimeSpan.FromSeconds(Math.Min(1, _reachBytes / Math.Max(1, BytesPerSecond) / LooksPerReach));

    /// <summary>It takes a part of the window for itself.</summary>
    public virtual bool NeedsShare => true;

    public virtual long LeastReachBytes => Window.LeastBytes;

    protected Window Window => window;

    protected abstract bool IsTrusted { get; }

    private double BytesPerSecond =>
        _recentBytes / Math.Clamp((MovedAt - _foundAt).TotalSeconds, RateSeconds / 50, RateSeconds);

    public virtual bool IsMoving(TimeSpan now) => now - MovedAt < MovingFor;

    /// <summary>Its data has been cached all along, and looking further would only cost time.</summary>
    public bool IsResting(TimeSpan now) => now < _rest.From + _rest.Length;

    public bool IsActive(TimeSpan now) => IsTrusted && IsMoving(now) && !IsResting(now);

    /// <summary>Its reader has had to fetch data itself.</summary>
    public void Wake()
    {
        // The kernel's own readahead is further on, and goes on in the reader's time until it meets what was fetched.
        _overtakenBytes = Math.Min(Window.MostReachBytes, _overtakenBytes + _cachedSinceWakeBytes);
        (_cachedBytes, _cachedSinceWakeBytes, _rest.Length) = (0, 0, Times.Min(_rest.Length, Rest.Least));
    }

    public void Order(long shareBytes, TimeSpan now)
    {
        long wantedBytes = Math.Min(ReachPerPassedByte * PassedBytes, (long)(BytesPerSecond * ReachSeconds));
        _reachBytes = Math.Min(shareBytes, Math.Max(LeastReachBytes + _overtakenBytes, wantedBytes));
        OrderUpTo(_reachBytes, now);
    }

    public virtual void Take(Fetch fetch, FetchResult result, TimeSpan now)
    {
        long foundBytes = result.Bytes == 0 && fetch.WasUsed is null ? Math.Max(WarmBytes / 256, fetch.Bytes) : 0;
        _cachedBytes = result.Bytes > 0 ? 0 : _cachedBytes + foundBytes;
        _cachedSinceWakeBytes += foundBytes;
        _rest = result.Bytes > 0 ? default : _rest;
        if (_cachedBytes >= WarmBytes)
        {
            (_cachedBytes, _cachedSinceWakeBytes) = (0, 0);
            _rest = (now, Times.Min(Rest.Most, Times.Max(Rest.Least, 4 * _rest.Length)));
        }
    }

    /// <summary>It has to earn its trust again.</summary>
    protected void Restart() => PassedBytes = 0;

    protected abstract void OrderUpTo(long reachBytes, TimeSpan now);

    protected void Pass(long bytes, TimeSpan now)
    {
        _recentBytes = (_recentBytes * Math.Exp((MovedAt - now).TotalSeconds / RateSeconds)) + bytes;
        (PassedBytes, MovedAt) = (PassedBytes + bytes, now);
        Window.NoteRead(_rest == default ? bytes : 0);
    }
}
