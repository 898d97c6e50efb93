using System.Globalization;
using Pagetide.Harness.Host;

namespace Pagetide.SystemTests.Host;

[Trait(Part.Name, Part.SlowHost)]
public sealed class StreamTests : HostTest
{
    /// <summary>Makes the policy want memory at once, however much is free.</summary>
    private const string AlwaysShort =
        "min-headroom = \"100%\"\nmax-headroom = \"100%\"\ncache-floor = \"0%\"\nrest-interval = \"5ms\"\n";

    private readonly string _stream;

    public StreamTests() =>
        _stream = Sandbox.SparseFile("stream", Math.Max(32 * 1024 * MiB, 2 * ThisMachine.MemoryBytes));

    [Fact]
    public void A_stream_larger_than_memory_is_dropped_behind_and_leaves_kswapd_nothing_to_do()
    {
        // Left to the kernel, at least this much would have to be evicted.
        long excessBytes = ThisMachine.MemoryBytes / 2;
        using Daemon daemon = new(Sandbox);
        long stolenBytes = ThisMachine.VmStatBytes("pgsteal_kswapd");

        long count = (ThisMachine.MemoryBytes + excessBytes) / MiB;
        Command.Run("dd", $"if={_stream}", "of=/dev/null", "bs=1M", $"count={count}").Check();

        Assert.InRange(ThisMachine.VmStatBytes("pgsteal_kswapd") - stolenBytes, 0, excessBytes / 4);
        daemon.Await(status => (long)Daemon.Backend(status, "files")["reclaimed_bytes"] > excessBytes / 2);
    }

    [Fact]
    public void A_closed_file_is_forgotten()
    {
        using Daemon daemon = new(Sandbox);
        using (new PacedReader(256, Sandbox.SparseFile("earlier", 2 * ThisMachine.MemoryBytes)))
        {
            daemon.Await(status => (int)status["tracked_files"] == 1 && (long)status["cache_growth_bytes"] > 512 * MiB);
        }

        daemon.Await(status => (int)status["tracked_files"] == 0);
    }

    [Fact]
    public void More_files_than_the_table_holds_leave_it_working_under_caps_on_memory_and_descriptors()
    {
        using Daemon daemon = new(Sandbox, launcher: ["prlimit", "--nofile=256:", $"--data={96 * MiB}"]);

        // Six readers of 120 files each. Reading random bytes makes them busy, and caches nothing.
        using var readers = Script($$"""
            truncate -s {{2 * ThisMachine.MemoryBytes}} {1..6}-{1..120}
            for reader in {1..6}; do (
              for file in $reader-*; do exec {fd}<$file; done
              while kill -0 $$ 2>/dev/null; do read -rN 500000 </dev/urandom; sleep 0.05; done
            ) & done
            wait
            """).Start();
        try
        {
            using PacedReader stream = new(64, _stream);

            // One user may fill half the table. No file is held open.
            long ticks = (long)daemon.Await(status => (int)status["tracked_files"] >= 512)["ticks"];
            daemon.Await(status => (long)status["ticks"] > ticks + 20);
            Assert.InRange(Directory.GetFileSystemEntries($"/proc/{daemon.Id}/fd").Length, 1, 64);
        }
        finally
        {
            readers.Kill();
        }

        Assert.Equal(0, daemon.Stop());
    }

    [Fact]
    public void A_dry_run_would_reclaim_but_leaves_the_stream_cached()
    {
        using Daemon daemon = new(Sandbox, ["--dry-run", "--config", Sandbox.Write("short.toml", AlwaysShort)]);
        using PacedReader reader = new(256, _stream);

        var status = daemon.Await(status => (bool)status["acting"] && reader.ReadBytes > 512 * MiB);

        Assert.Equal((0, 0), ((long)status["reclaimed_bytes"], (int)status["tracked_files"]));
        Assert.InRange(CachedBytes(), 384 * MiB, long.MaxValue);
    }

    [Fact]
    public void Steady_ticks_allocate_nothing_and_log_nothing()
    {
        using Daemon daemon = new(Sandbox, ["--config", Sandbox.Write("quick.toml", "rest-interval = \"5ms\"\n")]);
        using PacedReader reader = new(256, _stream);
        daemon.Await(status => (int)status["tracked_files"] > 0);

        // Other programs can bring a new cgroup or CPU into view, so one clean stretch is asked for.
        Wait.For(
            () =>
            {
                var (before, lines) = (daemon.Status, daemon.Log.Length);
                var after = daemon.Await(status => (long)status["ticks"] >= (long)before["ticks"] + 200);
                long allocating = (long)after["allocating_ticks"] - (long)before["allocating_ticks"];
                return (Allocating: allocating, Lines: daemon.Log.Length - lines);
            },
            stretch => stretch == (0, 0));
    }

    private long CachedBytes() =>
        long.Parse(
            Command.Run("fincore", "--bytes", "--noheadings", "--output=RES", _stream).Check(),
            CultureInfo.InvariantCulture);
}
