namespace Pagetide.SystemTests.Bench;

[Trait(Part.Name, Part.SlowHost)]
public sealed class MpiTests : IDisposable
{
    private const string Mpich = "mpiexec.mpich -launcher fork -hosts 127.0.0.1 -iface lo";
    private const string OpenMpi =
        "mpiexec.openmpi --allow-run-as-root --oversubscribe --mca btl self,vader --mca oob_tcp_if_include lo";

    private const string Brief = "--arms quiet,stock --rounds 1 --seconds 0.3 --read-rate 20M";

    private readonly BenchRun _run = new();

    public void Dispose() => _run.Dispose();

    [Theory]
    [InlineData(Mpich)]
    [InlineData(OpenMpi)]
    public void Two_ranks_step_together(string launcher)
    {
        Launch(launcher, ["-n", "2", .. _run.CommandLine(Brief)]).Check();

        var round = _run.Round("stock");
        Assert.Equal(2, round["ranks"].AsArray().Select(rank => (int)rank["cpu"]).Distinct().Count());
        Assert.All(
            round["ranks"].AsArray(),
            rank => Assert.Equal(round["step_seconds"].AsArray().Count, rank["work_seconds"].AsArray().Count));
        Assert.True(_run.Counter("stock", "read_bytes") > 0);
        _run.AssertNothingIsLeft();
    }

    [Fact]
    public void Ranks_can_do_the_reading_themselves()
    {
        string[] kept = ["--cache-dir", _run.PathOf("kept")];
        Launch(Mpich, ["-n", "2", .. _run.CommandLine($"{Brief} --read-with job", kept)]).Check();

        // 20 MiB a second is three pages for each rank and step.
        double stepBytes = 2 * 3 * 4096 * _run.Round("stock")["step_seconds"].AsArray().Count;
        Assert.InRange(_run.Counter("stock", "read_bytes").Value, stepBytes / 2, 2 * stepBytes);
        Assert.Null(_run.Counter("quiet", "read_bytes"));
        Assert.All(
            _run.Round("stock")["ranks"].AsArray(),
            rank => Assert.NotEmpty(Directory.GetFiles(kept[1], $"*.*.{rank["cpu"]}")));
    }

    [Fact]
    public void Only_the_chosen_host_gets_the_noise()
    {
        // Each rank gets a host name of its own, which resolves to loopback. The noise says on which it ran.
        string[] userNamespace = Environment.IsPrivilegedProcess ? [] : ["--map-root-user"];
        string[] Rank(string host, int cpu) =>
        [
            "-n", "1", "unshare", .. userNamespace, "--uts", "sh", "-c", $"""hostname {host} && exec "$0" "$@" """,
            .. _run.CommandLine(
                $"--arms stock --rounds 1 --seconds 0.3 --job-cpus {cpu} --noise-hosts 127.0.0.3 --noise-command",
                $"hostname >>{_run.PathOf("hosts")}; sleep 999"),
        ];
        Launch(Mpich, [.. Rank("127.0.0.2", 0), ":", .. Rank("127.0.0.3", 1)]).Check();

        Assert.Equal(
            [("127.0.0.2", false), ("127.0.0.3", true)],
            _run.Round("stock")["ranks"].AsArray().Select(rank => ((string)rank["host"], (bool)rank["noisy"])));
        Assert.Equal(["127.0.0.3"], File.ReadAllLines(_run.PathOf("hosts")).Distinct());
    }

    [Fact]
    public void A_failure_on_one_rank_ends_all_with_one_message()
    {
        var failure = Launch(Mpich, ["-n", "2", .. _run.CommandLine("--arms stock --noise-command false")]);

        Assert.Equal(1, failure.ExitCode);
        Assert.Single(failure.Error.Split('\n'), line => line.Contains("the noise failed"));
        _run.AssertNothingIsLeft();
    }

    [Fact]
    public void The_wrong_library_for_the_launcher_is_refused()
    {
        var failure = Launch(OpenMpi, ["-n", "2", .. _run.CommandLine($"{Brief} --mpi-library libmpich.so.12")]);

        Assert.NotEqual(0, failure.ExitCode);
        Assert.Contains("started 2 ranks, but MPI sees 1", failure.Error);
    }

    // UCX, which Debian's MPICH is built on, would otherwise listen on every interface.
    private static CommandResult Launch(string launcher, string[] arguments) =>
        Command.Run("env", ["UCX_TLS=self,sysv", .. launcher.Split(' '), .. arguments]);
}
