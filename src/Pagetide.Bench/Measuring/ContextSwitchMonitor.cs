using Pagetide.Bench.Processes;
using Pagetide.Bench.Results;

namespace Pagetide.Bench.Measuring;

/// <summary>The processes that take part in a round, apart from the kernel's.</summary>
/// <param name="IsJob">Takes a process id and a thread id.</param>
/// <param name="Reclaimer">The process that the arm runs to free memory.</param>
internal sealed record RoundProcesses(Func<int, int, bool> IsJob, int? Noise, int? Reclaimer);

/// <summary>Measures which tasks other than the job ran on the job's CPUs, and for how long.</summary>
internal sealed class ContextSwitchMonitor(int[] cpus, RoundProcesses processes) : IDisposable
{
    private readonly PerfRingBuffer[] _rings = [.. cpus.Select(PerfRingBuffer.Open).OfType<PerfRingBuffer>()];
    private readonly Dictionary<int, ProcessInfo?> _seen = new(256);

    /// <summary>The name to group by. It drops the changing suffix of names like "kworker/u8:1-writeback".</summary>
    public static string NameOf(ProcessInfo? process) => process switch
    {
        null => "(ended)",
        { IsKernelThread: false } => process.Name,
        _ when process.Name.StartsWith("kworker/u", StringComparison.Ordinal) => "kworker (unbound)",
        _ => process.Name.Split('/')[0],
    };

    public void Start(double now)
    {
        foreach (var ring in _rings)
        {
            ring.Drain();
            ring.RunTimes.Restart(now);
        }
    }

    public void Collect(double until = double.PositiveInfinity)
    {
        foreach (var ring in _rings)
        {
            ring.Drain(until);
            foreach (var thread in ring.RunTimes.Seconds.Keys)
            {
                // Read the name now, before the process can exit.
                if (!_seen.ContainsKey(thread.Pid))
                {
                    _seen[thread.Pid] = ProcessInfo.Read(thread.Pid);
                }
            }
        }
    }

    /// <returns>Null if the kernel gave no records, or not all of them.</returns>
    public IReadOnlyList<TaskCpuTime>? Stop(double now)
    {
        foreach (var ring in _rings)
        {
            ring.Drain(now);
            ring.RunTimes.ChargeUpTo(now);
        }

        Collect(now);
        return _rings.Length < cpus.Length || _rings.Any(ring => ring.RunTimes.LostRecords) ? null :
        [
            .. _rings.SelectMany(ring => ring.RunTimes.Seconds)
                .Where(ran => ran.Key.Pid != 0 && !processes.IsJob(ran.Key.Pid, ran.Key.Thread))
                .GroupBy(
                    ran => Identify(ran.Key.Pid),
                    (who, all) => new TaskCpuTime(who.Name, Clock.Trim(all.Sum(ran => ran.Value)), who.Reclaims))
                .OrderByDescending(task => task.Seconds),
        ];
    }

    /// <summary>After <see cref="Stop"/>: how long a process ran on the job's CPUs.</summary>
    public double SecondsOf(int pid) =>
        _rings.SelectMany(ring => ring.RunTimes.Seconds).Where(ran => ran.Key.Pid == pid).Sum(ran => ran.Value);

    /// <summary>After <see cref="Stop"/>: when kswapd, kcompactd or the arm's process last ran there.</summary>
    public double? ReclaimerLastRanAt() => _rings.SelectMany(ring => ring.RunTimes.LastRanAt)
        .Where(ran => Identify(ran.Key).Reclaims).Max(ran => (double?)ran.Value);

    public void Dispose() => Array.ForEach(_rings, ring => ring.Dispose());

    private (string Name, bool Reclaims) Identify(int pid) => pid switch
    {
        _ when pid == processes.Noise => ("(the noise)", false),
        _ when pid == Environment.ProcessId => ("(the benchmark)", false),
        _ => (NameOf(_seen[pid]), pid == processes.Reclaimer || _seen[pid] is { IsKernelReclaimer: true }),
    };
}
