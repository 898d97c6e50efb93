using System.Diagnostics;
using Pagetide.Harness.Host;

namespace Pagetide.SystemTests.Host;

[Trait(Part.Name, Part.SlowHost)]
public sealed class CpuTests : HostTest
{
    [Fact]
    public void A_list_holds_every_thread_including_those_that_start_later()
    {
        string cpu = ThisMachine.Cpus.Last;
        using Daemon daemon = new(Sandbox, ["--cpus", cpu]);
        using PacedReader reader = new(128, Sandbox.SparseFile("stream", 2 * ThisMachine.MemoryBytes));

        Assert.Equal(cpu, (string)daemon.Await(status => (int)status["tracked_files"] > 0)["cpus"]);
        Assert.Equal([cpu], daemon.ReadThreads(ThisMachine.CpusOf).Distinct());
    }

    [Fact]
    public void Auto_moves_away_from_a_job_that_starts_and_again_when_it_moves()
    {
        var (first, last) = ThisMachine.Cpus;
        using Daemon daemon = new(Sandbox, ["--dry-run"], launcher: ["taskset", "--cpu-list", $"{first},{last}"]);

        foreach (var (jobCpu, otherCpu) in new[] { (first, last), (last, first), (first, last) })
        {
            // The copy runs in the kernel, as a reader does.
            // It keeps its CPU the better one even if other programs load both.
            using Process job = Pinned(jobCpu, "bash", "-c", "while :; do :; done");
            using Process copy = Pinned(otherCpu, "dd", "if=/dev/zero", "of=/dev/null", "bs=1M");
            try
            {
                Wait.For(
                    () => string.Join(' ', daemon.ReadThreads(ThisMachine.CpusOf).Distinct()),
                    cpus => cpus == otherCpu);
            }
            finally
            {
                job.Kill();
                copy.Kill();
            }
        }
    }

    [Theory]
    [InlineData("exec dd if=$1 of=/dev/null bs=1M", true, false)]
    [InlineData("exec sha1sum $1", false, true)]
    public void With_no_spare_cpu_it_leaves_the_readers_only_if_a_job_is_there_too(
        string read, bool hasJobBeside, bool sharesReadersCpu)
    {
        var (first, last) = ThisMachine.Cpus;
        var (readerCpu, stream) = (last, Sandbox.SparseFile("stream", 1L << 40));
        using Daemon daemon = new(Sandbox, launcher: ["taskset", "--cpu-list", $"{first},{last}"]);
        string[] jobCpus = hasJobBeside ? [first, last] : [first];
        Process[] processes =
        [
            .. jobCpus.Select(cpu => Pinned(cpu, "bash", "-c", "while :; do :; done")),
            Pinned(readerCpu, "bash", "-c", read, "bash", stream),
        ];
        try
        {
            // Long enough for the reader to have been judged.
            daemon.Await(status => (long)status["cache_growth_bytes"] > 2048 * MiB);
            daemon.Await(status =>
                !(bool)status["spare_cpu"] && (string)status["cpus"] == (sharesReadersCpu ? readerCpu : first));
        }
        finally
        {
            Kill(processes);
        }
    }

    private static void Kill(Process[] processes)
    {
        foreach (Process process in processes)
        {
            process.Kill();
            process.Dispose();
        }
    }

    private static Process Pinned(string cpu, params string[] command) =>
        new Command("taskset", ["--cpu-list", cpu, .. command]).Start();
}
