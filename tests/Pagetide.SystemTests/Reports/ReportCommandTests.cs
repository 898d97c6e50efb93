using System.Text.Json.Nodes;

namespace Pagetide.SystemTests.Reports;

public sealed class ReportCommandTests : IDisposable
{
    private const string WrfLine =
        "Timing for main: time 2030-05-01_00:01:00 on domain   1:    1.50000 elapsed seconds\n";

    private readonly string _folder = Directory.CreateTempSubdirectory("pagetide-report-").FullName;

    public void Dispose() => Directory.Delete(_folder, recursive: true);

    [Fact]
    [Trait(Part.Name, Part.SlowHost)]
    public void A_real_LAMMPS_log_gives_each_runs_steps_and_loop_time()
    {
        const string Script = """
            lattice fcc 0.8
            region box block 0 5 0 5 0 5
            create_box 1 box
            create_atoms 1 box
            mass 1 1
            pair_style lj/cut 2.5
            pair_coeff 1 1 1 1
            fix 1 all nve
            run 20
            thermo_style custom step temp cpu spcpu
            thermo 1
            run 30
            thermo_style multi
            thermo 5
            run 10

            """;
        new Command("lmp", "-screen", "none") { Input = Script, WorkingDirectory = _folder }.Run().Check();
        var loopSeconds = File.ReadLines(Path.Join(_folder, "log.lammps"))
            .Where(line => line.StartsWith("Loop time of", StringComparison.Ordinal))
            .Select(line => double.Parse(line.Split(' ')[3]));

        var series = JsonNode.Parse(Bench("report", "--json", "log.lammps").Check())["series"].AsArray();

        Assert.Equal([20, 30, 10], series.Select(run => (int)run["steps"]));
        Assert.Equal(loopSeconds, series.Select(run => (double)run["total_seconds"]));
        Assert.Equal([false, true, true], series.Select(run => run["p99_seconds"] is not null));
        Assert.Contains("run 2", Bench("project", "log.lammps").Check());
    }

    [Fact]
    public void A_log_can_come_through_a_pipe() => Assert.Contains(
        "2 steps of d01 took 3.00 s",
        new Command(Dist.Bench, "report", "/dev/stdin") { Input = WrfLine + WrfLine }.Run().Check());

    [Theory]
    [InlineData(1, "there is no file 'absent'", "report", "absent")]
    [InlineData(1, "is a directory", "report", ".")]
    [InlineData(1, "limit of 1,024 MiB", "report", "huge")]
    [InlineData(1, "limit of 256 MiB", "project", "huge.json")]
    [InlineData(1, "Give another --out", "report", "--out", "huge", "rsl")]
    [InlineData(1, "too few single steps", "project", "rsl")]
    [InlineData(2, "no option '--jsno'", "report", "--jsno", "rsl")]
    [InlineData(2, "--nodes takes", "project", "--nodes", "many", "rsl")]
    public void Bad_input_gets_one_line_and_an_exit_code(int exitCode, string message, params string[] arguments)
    {
        File.WriteAllText(Path.Join(_folder, "rsl"), WrfLine);
        foreach (var (name, start, bytes) in new[] { ("huge", "T", 1L << 40), ("huge.json", "{\"", 300L << 20) })
        {
            File.WriteAllText(Path.Join(_folder, name), start + " ");
            using var sparse = File.OpenWrite(Path.Join(_folder, name));
            sparse.SetLength(bytes);
        }

        var result = Bench(arguments);

        Assert.Equal(exitCode, result.ExitCode);
        Assert.Contains(message, Assert.Single(result.Error.Trim().Split('\n')));
    }

    private CommandResult Bench(params string[] arguments) =>
        new Command(Dist.Bench, arguments) { WorkingDirectory = _folder }.Run();
}
