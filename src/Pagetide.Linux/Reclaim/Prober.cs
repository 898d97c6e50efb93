using Pagetide.Linux.Threads;

namespace Pagetide.Linux.Reclaim;

/// <summary>
/// Probes each backend on a thread of its own, so that a reclaim file that never answers holds up nothing else.
/// </summary>
internal sealed class Prober(IProbedBackend[] backends)
{
    public static readonly TimeSpan Patience = TimeSpan.FromSeconds(2);

    private readonly Worker[] _workers =
        Array.ConvertAll(backends, backend => new Worker("pagetide-probe", () => Probe(backend)));

    public void Wake() => Array.ForEach(_workers, worker => worker.Wake());

    public void AwaitFirstAnswers(TimeSpan patience)
    {
        Wake();
        SpinWait.SpinUntil(HaveAllAnswered, patience);
    }

    private bool HaveAllAnswered() =>
        Array.TrueForAll(backends, backend => backend.Availability != Availability.Unknown);

    private static TimeSpan? Probe(IProbedBackend backend)
    {
        backend.Probe();
        return null;
    }
}
