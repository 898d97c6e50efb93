namespace Pagetide.Core.Groups;

/// <summary>
/// When one cgroup is next read: often while it is new or busy, and ever more rarely once it is quiet.
/// </summary>
/// <param name="madeAt">Null if it was there before pagetide.</param>
internal sealed class ReadSchedule(TimeSpan? madeAt)
{
    /// <summary>For a pool that is doing I/O. Its usage is read in between.</summary>
    public static readonly TimeSpan ForPool = TimeSpan.FromMilliseconds(15);

    /// <summary>A job's counts go with its cgroup, so what it does in this long at its end can be missed.</summary>
    public static readonly TimeSpan ForJob = TimeSpan.FromMilliseconds(50);

    public static readonly TimeSpan ForOther = TimeSpan.FromMilliseconds(250);

    // A cgroup gets its limit and its first process a moment after it is made.
    private static readonly TimeSpan FirstInterval = TimeSpan.FromMilliseconds(4);
    private static readonly TimeSpan NewFor = TimeSpan.FromSeconds(1);

    /// <summary>A short job may move no cache at all, and its record still needs its owner and its memory.</summary>
    private static readonly TimeSpan YoungFor = TimeSpan.FromMinutes(1);

    private static readonly TimeSpan SettingsInterval = TimeSpan.FromMilliseconds(200);
    private static readonly TimeSpan AwakeFor = TimeSpan.FromSeconds(10);

    private TimeSpan? _settingsAt;
    private TimeSpan? _movedAt;

    /// <summary>Of its figures. Null before the first reading.</summary>
    public TimeSpan? ReadAt { get; private set; }

    public TimeSpan Interval { get; private set; }

    /// <summary>The longest interval. Together, any number of quiet groups then cost about the same.</summary>
    public static TimeSpan Longest(bool isUnderIo, int groups) =>
        TimeSpan.FromSeconds(isUnderIo ? 1 + (groups * 0.1) : 10 + (groups * 0.5));

    public bool IsAwake(TimeSpan now) => now - _movedAt < AwakeFor;

    /// <summary>What to read now, if anything.</summary>
    public Reading? Due(TimeSpan now, TimeSpan longest) =>
        now - ReadAt < Times.Min(Interval, longest) ? null
        : now - _settingsAt < SettingsInterval && !(now - madeAt < NewFor) ? Reading.Figures
        : Reading.Everything;

    /// <summary>Something has shown that it may be busy.</summary>
    public void Stir(TimeSpan shortest) => Interval = Times.Min(Interval, shortest);

    /// <summary>Makes all of it due at once.</summary>
    public void Hurry() => (Interval, _settingsAt) = (default, null);

    public void Note(Reading reading, bool hasMoved, TimeSpan shortest, TimeSpan now)
    {
        (ReadAt, _movedAt) = (now, hasMoved ? now : _movedAt);
        _settingsAt = reading == Reading.Everything ? now : _settingsAt;
        Interval = IsAwake(now) ? Times.Max(shortest, (now - _movedAt!.Value) / 2) : TimeSpan.MaxValue;
        if (now - madeAt is TimeSpan age && age < YoungFor)
        {
            Interval = Times.Min(Interval, Times.Max(FirstInterval, age < NewFor ? age : age / 2));
        }
    }
}
