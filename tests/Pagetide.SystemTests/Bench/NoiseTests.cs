namespace Pagetide.SystemTests.Bench;

[Trait(Part.Name, Part.SlowHost)]
public sealed class NoiseTests : IDisposable
{
    private const string Brief = "--arms stock --rounds 1 --seconds 0.5 --lead-in 0";

    private readonly BenchRun _run = new();

    public void Dispose() => _run.Dispose();

    [Theory]
    [InlineData("--read-with pread --folios large --job stencil", false)]
    [InlineData("--read-with mmap", false)]
    [InlineData("--read-with files --file-size 64K", false)]
    [InlineData("--noise both --write-rate 20M --write-limit 64M --write-file-size 1M --late-job", true)]
    [InlineData("--noise both --write-rate 20M --write-limit 64M --burst 0.1", true)]
    public void The_noise_keeps_to_its_rate_and_leaves_nothing_behind(string options, bool writes)
    {
        const double Rate = 20 << 20, Chunk = 1 << 20;
        _run.Run($"{Brief} --read-rate 20M {options}").Check();

        double allowed = (Rate * _run.Counter("stock", "io_seconds").Value) + Chunk;
        Assert.InRange(_run.Counter("stock", "read_bytes").Value, 1, allowed);
        Assert.InRange(_run.Counter("stock", "written_bytes").Value, writes ? 1 : 0, writes ? allowed : 0);
        _run.AssertNothingIsLeft();
    }

    [Fact]
    public void A_writer_stops_at_its_limit_and_the_result_says_so()
    {
        _run.Run($"{Brief} --noise write --write-rate max --write-limit 100K").Check();

        Assert.Equal(100 << 10, _run.Counter("stock", "written_bytes"));
        Assert.Contains("reached its limit", _run.Result["warnings"].ToString());
    }

    [Fact]
    public void A_writer_that_might_fill_the_disk_never_starts()
    {
        var refusal = _run.Run($"{Brief} --noise write --write-limit 8T");

        Assert.Equal(1, refusal.ExitCode);
        Assert.Contains("Lower --write-limit", refusal.Error);
        _run.AssertNothingIsLeft();
    }

    [Fact]
    public void A_second_reading_misses_exactly_when_the_first_was_dropped()
    {
        _run.Run("--arms stock,self-drop --rounds 1 --seconds 0.5 --read-with twice --file-size 2M --read-rate 50M")
            .Check();

        Assert.InRange(_run.Counter("stock", "reread_cached_fraction").Value, 0.9, 1);
        Assert.InRange(_run.Counter("self-drop", "reread_cached_fraction").Value, 0, 0.1);
    }

    [Fact]
    public void A_command_is_counted_and_ended_with_all_its_processes()
    {
        _run.Run(Brief, "--noise-command",
            """{ head -c 5M "$PAGETIDE_BENCH_FILE" >/dev/null; sleep 999; } & sleep 999""").Check();

        Assert.InRange(_run.Counter("stock", "read_bytes").Value, 1, 7 << 20);
        _run.AssertNothingIsLeft();
    }

    [Fact]
    public void A_command_that_fails_ends_the_run_with_its_last_words()
    {
        var failure = _run.Run("--arms stock --seconds 1", "--noise-command", "echo no tape >&2; exit 7");

        Assert.Equal(1, failure.ExitCode);
        Assert.Contains("status 7.\n  no tape", failure.Error);
        _run.AssertNothingIsLeft();
    }

    [Fact]
    public void A_users_file_is_read_and_left_as_it_was()
    {
        byte[] content = [.. Enumerable.Range(0, 3_000_001).Select(index => (byte)index)];
        File.WriteAllBytes(_run.PathOf("data"), content);
        _run.Run("--arms direct --rounds 1 --seconds 0.5 --read-rate 50M --file", _run.PathOf("data")).Check();

        Assert.True(_run.Counter("direct", "read_bytes") > 0);
        Assert.Contains("left for the cache", _run.Result["warnings"].ToString());
        Assert.Equal(content, File.ReadAllBytes(_run.PathOf("data")));
    }
}
