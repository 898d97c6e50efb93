namespace Pagetide.Core.Cpus;

/// <summary>When the daemon's autogroup is to have a raised priority, as its workers do.</summary>
internal sealed class AutogroupBoost
{
    /// <summary>The pace can change at every tick, and each change of a group's weight locks every run queue.</summary>
    private static readonly TimeSpan KeptFor = TimeSpan.FromSeconds(1);

    private TimeSpan _wantedUntil;

    public bool Update(TimeSpan now, bool isWorking, Pace pace)
    {
        _wantedUntil = isWorking && pace != Pace.Normal ? now + KeptFor : _wantedUntil;
        return now < _wantedUntil;
    }
}
