namespace Pagetide.Core.Sampling;

/// <summary>At rest, /proc/vmstat alone shows whether the files of nodes and cgroups need reading.</summary>
internal struct CacheMotion
{
    /// <summary>Before 5.8, a job that streams at its limit moves no counter of the machine.</summary>
    private static readonly TimeSpan BlindInterval = TimeSpan.FromSeconds(2);

    private MachineSample _last;
    private TimeSpan _lastTime;

    public bool IsMoving(Sample sample, SampleNeeds needs, bool isUnderIo)
    {
        MachineSample now = sample.Machine ?? default;
        long changedBytes =
            Math.Abs(now.CacheBytes - _last.CacheBytes) + Math.Abs(now.EvictedBytes - _last.EvictedBytes)
            + ((needs & SampleNeeds.Allocations) != 0 ? Math.Abs(now.FreeBytes - _last.FreeBytes) : 0);
        bool isMoving = isUnderIo || changedBytes >= Flow.NoticeableBytes || sample.Results.Count > 0
            || (!now.CountsLimits && sample.Time - _lastTime >= BlindInterval);
        (_last, _lastTime) = isMoving ? (now, sample.Time) : (_last, _lastTime);
        return isMoving;
    }
}
