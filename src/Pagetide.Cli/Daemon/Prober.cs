using Pagetide.Linux.Reclaim;
using Pagetide.Linux.Threads;

namespace Pagetide.Cli.Daemon;

/// <summary>Probes each backend on a thread of its own, so that a reclaim file that never answers holds up nothing else.</summary>
internal sealed class Prober(IProbedBackend[] backends)
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(2);

    private readonly Worker[] _workers = Array.ConvertAll(backends, backend => new Worker("pagetide-probe", () => Probe(backend)));

    public void Wake() => Array.ForEach(_workers, worker => worker.Wake());

    public void AwaitFirstAnswers()
    {
        Wake();
        SpinWait.SpinUntil(() => Array.TrueForAll(backends, backend => backend.Availability != Availability.Unknown), Patience);
    }

    private static TimeSpan? Probe(IProbedBackend backend)
    {
        backend.Probe();
        return null;
    }
}
