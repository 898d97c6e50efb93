using Pagetide.Bench.Cache;
using Pagetide.Bench.Noise;
using Pagetide.Bench.Processes;
using Pagetide.Bench.Results;
using Pagetide.Linux;
using Pagetide.Linux.Disks;
using Pagetide.Linux.Memory;

namespace Pagetide.Bench.Measuring;

/// <summary>What one host saw in a round's window.</summary>
/// <param name="BusiestOther">The program outside the benchmark that used the most CPU time.</param>
internal sealed record Window(
    double Seconds,
    RoundCounters Counters,
    IReadOnlyList<TimelinePoint> Timeline,
    double DiskReadsPerSecond,
    string? BusiestOther);

/// <summary>
/// Measures a host from its creation until <see cref="Stop"/>. Slow readings are kept outside that window.
/// </summary>
internal sealed class Meter
{
    private readonly DiskRequests _disks = new(KernelRoot.Live);
    private readonly Cast _cast;
    private readonly NoiseProcess? _noise;
    private readonly ThiefWatch _thieves;
    private readonly List<(ProcessInfo Process, double? CpuSeconds)> _processes;
    private readonly int[] _kernelReclaimers;
    private readonly Reading _start;
    private readonly Timeline _timeline;

    public Meter(Cast cast, NoiseProcess? noise, ThiefWatch thieves)
    {
        (_cast, _noise, _thieves) = (cast, noise, thieves);
        _processes = [.. ProcessInfo.All().Select(process => (process, ProcessInfo.CpuSeconds(process.Pid)))];
        _kernelReclaimers =
            [.. _processes.Where(entry => entry.Process.IsKernelReclaimer).Select(entry => entry.Process.Pid)];
        _start = Read();
        _timeline = new Timeline(_start.Counters);
        _timeline.Add(0, _start.Counters);
        thieves.Start(_start.Time);
    }

    public void Sample()
    {
        _timeline.Add(Clock.Seconds - _start.Time, PageCache.Counters);
        _thieves.Collect();
    }

    public Window Stop(int jobCpuCount)
    {
        var end = Read();
        double seconds = end.Time - _start.Time;
        _timeline.Add(seconds, end.Counters);

        // In a container the kernel's threads are hidden, and their time would pass for idle.
        var thieves = _kernelReclaimers.Length > 0 ? _thieves.Stop(end.Time) : null;
        var others = OtherLoad();
        var counters = new RoundCounters
        {
            Thieves = thieves,
            ReclaimerFraction =
                thieves?.Where(thief => thief.Reclaimer).Sum(thief => thief.Seconds) / (seconds * jobCpuCount),
            KswapdRuns = end.Counters.KswapdRuns - _start.Counters.KswapdRuns,
            DirectReclaims = end.Counters.DirectReclaims - _start.Counters.DirectReclaims,
            KernelReclaimCpuSeconds = end.KernelCpuSeconds - _start.KernelCpuSeconds,
            DaemonCpuSeconds = end.ReclaimerCpuSeconds - _start.ReclaimerCpuSeconds,
            DaemonPeakResidentBytes = _cast.Reclaimer is { } pid
                ? ProcessInfo.ReadField(pid, "status", "VmHWM") * 1024
                : null,
            ReadBytes = Growth(_start.Noise?.ReadBytes, end.Noise?.ReadBytes),
            WrittenBytes = Growth(_start.Noise?.WrittenBytes, end.Noise?.WrittenBytes),
            IoSeconds = end.Noise?.IoSeconds - _start.Noise?.IoSeconds,
            RereadCachedFraction = end.Noise is { RereadBytes: > 0 } all
                ? 1 - ((double)all.MissedBytes / all.RereadBytes)
                : null,
            KswapdQuietAfterSeconds = _noise is { Plan.Bursts: { } bursts, StartedAt: { } noiseStart }
                ? _timeline.KswapdQuietAfter(bursts, noiseStart - _start.Time, seconds)
                : null,
            OtherCpuSeconds = others.Sum(other => other.Seconds),
        };
        return new(
            seconds,
            counters,
            _timeline.Points,
            (end.DiskReads - _start.DiskReads) / seconds,
            others.FirstOrDefault().Name);
    }

    // A command's counters dip for a moment while one of its processes hands them to its parent.
    private static long? Growth(long? from, long? to) => to >= from ? to - from : null;

    private Reading Read() => new(
        _disks.ReadTotal(),
        _noise?.Count(),
        Clock.Seconds,
        PageCache.Counters,
        _kernelReclaimers.Length > 0 ? _kernelReclaimers.Sum(ProcessInfo.CpuSeconds) : null,
        _cast.Reclaimer is { } pid ? ProcessInfo.CpuSeconds(pid) : null);

    private List<(string Name, double Seconds)> OtherLoad()
    {
        var before = _processes.ToDictionary(entry => entry.Process.Pid, entry => entry.CpuSeconds);
        HashSet<int?> ours = [.. ProcessTree.Of(Environment.ProcessId), _cast.Reclaimer];
        return
        [
            .. ProcessInfo.All()
                .Where(process => !process.IsKernelThread && !ours.Contains(process.Pid)
                    && !_cast.IsJob(process.Pid, process.Pid))
                .Select(process => (
                    process.Name,
                    Seconds: (ProcessInfo.CpuSeconds(process.Pid) ?? 0) - (before.GetValueOrDefault(process.Pid) ?? 0)))
                .Where(other => other.Seconds > 0)
                .OrderByDescending(other => other.Seconds),
        ];
    }

    private sealed record Reading(
        long DiskReads,
        NoiseCount? Noise,
        double Time,
        VmStat Counters,
        double? KernelCpuSeconds,
        double? ReclaimerCpuSeconds);
}
