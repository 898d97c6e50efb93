using System.Text.Json;
using Pagetide.Bench.Processes;
using Pagetide.Core.Cpus;

namespace Pagetide.Bench.Noise;

/// <summary>
/// Starts and controls a <see cref="NoiseWorker"/>. It is a separate process, so that it shares no memory or runtime
/// with the job.
/// </summary>
internal sealed class NoiseProcess : IDisposable
{
    private readonly OwnProgram _process;

    /// <summary>Returns once the process is ready for <see cref="StartIo"/>.</summary>
    /// <param name="wrapper">A command prefix that execs its remaining arguments, or empty.</param>
    public NoiseProcess(NoisePlan plan, IReadOnlyList<string> wrapper, CpuSet startCpus)
    {
        Plan = plan;
        using (new AffinityScope(startCpus))
        {
            _process = new(
                wrapper, [NoiseWorker.Argument],
                status => new($"the noise process ended early, with status {status}."));
        }

        try
        {
            Ask(JsonSerializer.Serialize(plan, NoiseJson.Default.NoisePlan));
        }
        catch (BenchException)
        {
            Dispose();
            throw;
        }
    }

    public NoisePlan Plan { get; }

    public int Id => _process.Id;

    /// <summary>The clock's reading at <see cref="StartIo"/>.</summary>
    public double? StartedAt { get; private set; }

    public NoiseCount LastCount { get; private set; } = new();

    public void StartIo()
    {
        StartedAt = Clock.Seconds;
        _process.Send("go");
    }

    public NoiseCount Count()
    {
        if (StartedAt is not null)
        {
            Ask("count");
        }

        return LastCount;
    }

    public void Dispose() => _process.Dispose();

    private void Ask(string line)
    {
        LastCount = JsonSerializer.Deserialize(_process.Ask(line), NoiseJson.Default.NoiseCount)!;
        if (LastCount.Failure is { } failure)
        {
            throw new BenchException($"the noise failed: {failure}");
        }
    }
}
