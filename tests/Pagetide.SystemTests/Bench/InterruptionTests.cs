using System.Diagnostics;

namespace Pagetide.SystemTests.Bench;

/// <summary>
/// Arms that change settings, on a made-up kernel tree in which a process of the test's own plays kswapd.
/// </summary>
[Trait(Part.Name, Part.SlowHost)]
public sealed class InterruptionTests : IDisposable
{
    private readonly BenchRun _run = new();
    private readonly Process _kswapd = new Command("sleep", "999").Start();
    private readonly (string ScaleFactor, string KswapdCpus) _original;

    public InterruptionTests()
    {
        Directory.CreateDirectory(_run.PathOf("proc/sys/vm"));
        Directory.CreateDirectory(_run.PathOf($"proc/{_kswapd.Id}"));
        File.WriteAllText(
            _run.PathOf($"proc/{_kswapd.Id}/stat"),
            $"{_kswapd.Id} (kswapd0) S 2 0 0 0 -1 2230336 {string.Join(' ', Enumerable.Repeat(0, 43))}");
        File.WriteAllText(_run.PathOf("proc/sys/vm/watermark_scale_factor"), "10");
        _original = Settings;
    }

    private (string ScaleFactor, string KswapdCpus) Settings => (
        File.ReadAllText(_run.PathOf("proc/sys/vm/watermark_scale_factor")),
        File.ReadLines($"/proc/{_kswapd.Id}/status")
            .Single(line => line.StartsWith("Cpus_allowed_list", StringComparison.Ordinal)));

    public void Dispose()
    {
        _kswapd.Kill();
        _kswapd.Dispose();
        _run.Dispose();
    }

    [Theory]
    [InlineData("INT")]
    [InlineData("TERM")]
    public void A_signal_restores_the_settings_and_keeps_the_finished_rounds(string signal)
    {
        using var bench = StartAndHoldInTheChangedArm();
        Command.Run("sh", "-c", $"kill -{signal} {bench.Id}").Check();

        Assert.Contains("interrupted", AwaitFailure(bench));
        Assert.Equal(_original, Settings);
        Assert.False((bool)_run.Result["complete"]);
        Assert.Single(_run.Arm("quiet")["rounds"].AsArray());
        Assert.Empty(_run.Arm("watermarks-pinned")["rounds"].AsArray());
        _run.AssertNothingIsLeft();
    }

    [Fact]
    public void An_error_restores_the_settings()
    {
        using var bench = StartAndHoldInTheChangedArm();
        File.Delete(_run.PathOf("held"));

        Assert.Contains("status 9", AwaitFailure(bench));
        Assert.Equal(_original, Settings);
        _run.AssertNothingIsLeft();
    }

    [Fact]
    public void After_SIGKILL_its_processes_end_and_the_next_run_restores_and_tidies()
    {
        using var bench = StartAndHoldInTheChangedArm();
        bench.Kill();
        _run.WaitForItsProcessesToEnd();
        Assert.NotEqual(_original, Settings);

        var next = _run.Run($"--arms quiet --rounds 1 --seconds 0.1 --root {_run.Root}");
        next.Check();
        Assert.Contains("Restored the kernel settings", next.Error);
        Assert.Equal(_original, Settings);
        _run.AssertNothingIsLeft();
    }

    private static string AwaitFailure(Process bench)
    {
        Wait.Until(() => bench.HasExited);
        Assert.Equal(1, bench.ExitCode);
        return bench.StandardError.ReadToEnd();
    }

    /// <summary>
    /// The job ends at once, except that under raised watermarks it waits for a file to go, and then fails.
    /// </summary>
    private Process StartAndHoldInTheChangedArm()
    {
        const string Job = """
            cd "$0"
            [ "$(cat proc/sys/vm/watermark_scale_factor)" = 1000 ] || exit 0
            : >held
            while [ -e held ]; do sleep 0.1; done
            exit 9
            """;
        string[] line = _run.CommandLine(
            $"--arms quiet,watermarks-pinned --read-rate 1M --job-cpus 1 --root {_run.Root} -- sh -c", Job, _run.Root);

        // A test runner that was started in the background would pass on an ignored SIGINT.
        var bench = new Command("env", ["--default-signal=INT", .. line]).Start();
        Wait.Until(() => File.Exists(_run.PathOf("held")) || bench.HasExited);
        Assert.Equal("1000", Settings.ScaleFactor);
        Assert.NotEqual(_original.KswapdCpus, Settings.KswapdCpus);
        return bench;
    }
}
