using Pagetide.Bench.Processes;
using Pagetide.Bench.Results;

namespace Pagetide.Bench.Measuring;

/// <summary>The processes that take part in a round, apart from the kernel's.</summary>
/// <param name="IsJob">Given a process and one of its threads.</param>
/// <param name="Reclaimer">The process that the arm runs to free memory.</param>
internal sealed record Cast(Func<int, int, bool> IsJob, int? Noise, int? Reclaimer);

/// <summary>Finds out who, other than the job, ran on the job's CPUs.</summary>
internal sealed class ThiefWatch(int[] cpus, Cast cast) : IDisposable
{
    private readonly SwitchRing[] _rings = [.. cpus.Select(SwitchRing.Open).OfType<SwitchRing>()];
    private readonly Dictionary<int, ProcessInfo?> _seen = new(256);

    /// <summary>"kworker/u8:1-writeback" and the like carry a number and a task that change all the time.</summary>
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
            ring.Tally.Restart(now);
        }
    }

    public void Collect(double until = double.PositiveInfinity)
    {
        foreach (var ring in _rings)
        {
            ring.Drain(until);
            foreach (var thread in ring.Tally.Seconds.Keys)
            {
                // Names are read while their owners still live.
                if (!_seen.ContainsKey(thread.Pid))
                {
                    _seen[thread.Pid] = ProcessInfo.Read(thread.Pid);
                }
            }
        }
    }

    /// <returns>Null if the kernel gave no records, or not all of them.</returns>
    public IReadOnlyList<Thief>? Stop(double now)
    {
        foreach (var ring in _rings)
        {
            ring.Drain(now);
            ring.Tally.ChargeUpTo(now);
        }

        Collect(now);
        return _rings.Length < cpus.Length || _rings.Any(ring => ring.Tally.LostRecords) ? null :
        [
            .. _rings.SelectMany(ring => ring.Tally.Seconds)
                .Where(ran => ran.Key.Pid != 0 && !cast.IsJob(ran.Key.Pid, ran.Key.Thread))
                .GroupBy(
                    ran => Identify(ran.Key.Pid),
                    (who, all) => new Thief(who.Name, Clock.Trim(all.Sum(ran => ran.Value)), who.Reclaims))
                .OrderByDescending(thief => thief.Seconds),
        ];
    }

    public void Dispose() => Array.ForEach(_rings, ring => ring.Dispose());

    private (string Name, bool Reclaims) Identify(int pid) => pid switch
    {
        _ when pid == cast.Noise => ("(the noise)", false),
        _ when pid == Environment.ProcessId => ("(the benchmark)", false),
        _ => (NameOf(_seen[pid]), pid == cast.Reclaimer || _seen[pid] is { IsKernelReclaimer: true }),
    };
}
