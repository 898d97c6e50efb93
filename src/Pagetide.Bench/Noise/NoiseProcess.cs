using System.Diagnostics;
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
    private readonly Process _process;

    /// <summary>Returns once the process is ready for <see cref="StartIo"/>.</summary>
    /// <param name="wrapper">A command prefix that execs its remaining arguments, or empty.</param>
    public NoiseProcess(NoisePlan plan, IReadOnlyList<string> wrapper, CpuSet startCpus)
    {
        Plan = plan;
        using (new AffinityScope(startCpus))
        {
            _process = OwnProgram.Start(wrapper, NoiseWorker.Argument);
        }

        try
        {
            Send(JsonSerializer.Serialize(plan, NoiseJson.Default.NoisePlan));
            Receive();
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
        Send("go");
    }

    public NoiseCount Count()
    {
        if (StartedAt is not null)
        {
            Send("count");
            Receive();
        }

        return LastCount;
    }

    public void Dispose()
    {
        try
        {
            _process.StandardInput.Close();
        }
        catch (IOException)
        {
            // It has ended already.
        }

        if (!_process.WaitForExit(TimeSpan.FromSeconds(30)))
        {
            _process.Kill(entireProcessTree: true);
        }

        _process.Dispose();
    }

    private void Send(string line)
    {
        try
        {
            _process.StandardInput.WriteLine(line);
        }
        catch (IOException)
        {
            throw Ended();
        }
    }

    private void Receive()
    {
        LastCount = JsonSerializer.Deserialize(
            _process.StandardOutput.ReadLine() ?? throw Ended(), NoiseJson.Default.NoiseCount)!;
        if (LastCount.Failure is { } failure)
        {
            throw new BenchException($"the noise failed: {failure}");
        }
    }

    private BenchException Ended()
    {
        _process.WaitForExit();
        return new($"the noise process ended early, with status {_process.ExitCode}.");
    }
}
