using System.Diagnostics;

namespace Pagetide.SystemTests.Bench;

/// <summary>Holding memory, and noticing a disturbance.</summary>
[Trait(Part.Name, Part.SlowHost)]
public sealed class SoundnessTests : IDisposable
{
    private readonly BenchRun _run = new();

    public void Dispose() => _run.Dispose();

    [Fact]
    public void Held_memory_is_the_OOM_killers_first_choice_and_is_free_again_after_SIGKILL()
    {
        using Process bench = _run.Prepare("--arms quiet --seconds 600 --hold 256M").Start();
        string holder = Wait.For(
            () => Command.Run("pgrep", "--parent", $"{bench.Id}", "--full", "be-holder").Output.Trim(),
            pid => pid != "");
        long AnonymousMiB() =>
            long.Parse(Command.Run("awk", "/^RssAnon/ { print $2 }", $"/proc/{holder}/status").Check()) >> 10;

        Assert.InRange(Wait.For(AnonymousMiB, size => size >= 256), 256, 288);
        Assert.Equal("1000\n", File.ReadAllText($"/proc/{holder}/oom_score_adj"));
        bench.Kill();
        Wait.Until(() => Command.Run("grep", "-q", "^RssAnon", $"/proc/{holder}/status").ExitCode != 0);
    }

    [Fact]
    public void More_than_the_machine_has_is_refused()
    {
        var refusal = _run.Run("--arms quiet --hold 100%");

        Assert.Equal(2, refusal.ExitCode);
        Assert.Contains("can be held here", refusal.Error);
        _run.AssertNothingIsLeft();
    }

    [Fact]
    public void A_program_on_the_jobs_CPU_causes_repeats_and_then_no_verdict()
    {
        using Process intruder = new Command("taskset", "-c", "0", "sha1sum", "/dev/zero").Start();
        var result = _run.Run("--arms quiet --rounds 2 --seconds 0.3 --job-cpus 0 --repeats 3");
        intruder.Kill();

        Assert.Matches(
            @"No verdict: 2 of 2 measurements stayed disturbed(.|\n)*sha1sum(.|\n)*Run it again", result.Check());
        Assert.Equal([0, 0, 1], _run.Result["repeats"].AsArray().Select(repeat => (int)repeat["round"]));
        Assert.Matches(@"round 1/2 .* \d+ s left", result.Error);
    }
}
