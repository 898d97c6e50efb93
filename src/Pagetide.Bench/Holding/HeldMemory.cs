using Pagetide.Bench.Processes;
using Pagetide.Core.Cpus;

namespace Pagetide.Bench.Holding;

/// <summary>Starts and controls a <see cref="HoldWorker"/>.</summary>
internal sealed class HeldMemory : IDisposable
{
    private readonly OwnProgram _process;
    private readonly CancellationToken _cancel;

    /// <summary>Returns once the memory is held, or as much of it as safely can be.</summary>
    public HeldMemory(HoldPlan plan, CpuSet fillCpus, CancellationToken cancel)
    {
        _cancel = cancel;
        _process = new(
            [], [HoldWorker.Argument, $"{plan.MinLeftBytes}", $"{fillCpus}"],
            _ => new("the process that held memory was killed. Hold less with --hold."));
        try
        {
            Bytes = Order($"{plan.Bytes}");
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public long Bytes { get; }

    /// <summary>What it has given back, to the floor arm or because memory ran short.</summary>
    public long MissingBytes => Bytes - Order(HoldWorker.Count);

    public void Restore() => Order($"{Bytes}");

    /// <summary>Until the next order, gives memory back just ahead of whoever takes it.</summary>
    public void Feed() => Order(HoldWorker.Feed);

    public void Dispose() => _process.Dispose();

    private long Order(string order) => long.Parse(_process.Ask(order, _cancel));
}
