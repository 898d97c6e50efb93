using System.Text.Json.Nodes;
using Pagetide.Bench.Reports;
using Pagetide.Bench.Results;

namespace Pagetide.SystemTests.Reports;

[Trait(Part.Name, Part.SlowHost)]
public sealed class TwoRankProjectionTests(ITestOutputHelper output) : IDisposable
{
    private const double DelaySeconds = 0.1;

    private readonly string _folder = Directory.CreateTempSubdirectory("pagetide-ranks-").FullName;

    public void Dispose() => Directory.Delete(_folder, recursive: true);

    [Fact]
    public async Task Each_ranks_own_times_predict_the_collective_step_of_a_real_run_with_injected_delays()
    {
        var result = await RunWithDelays();
        var round = WithoutCommonStalls(result.Arms[0].Rounds[0]);
        double measured = round.StepSeconds.Average();

        // Both ranks ran on this machine. Named as two hosts, each stands for a node.
        RankSteps[] nodes = [round.Ranks[0] with { Host = "a" }, round.Ranks[1] with { Host = "b", Noisy = false }];
        string path = Path.Join(_folder, "two-nodes.json");
        ResultFile.Save(result with { Arms = [new("delayed", "", [round with { Ranks = nodes }])] }, path);
        string json = Command.Run(Dist.Bench, "project", "--json", "--nodes", "1,2", path).Check();
        double[] projected =
        [
            .. from step in JsonNode.Parse(json)["projections"].AsArray()
               where (string)step["noise_on"] == "one_node"
               select (double)step["step_seconds"],
        ];

        var (alone, together) = (projected[0], projected[1]);
        output.WriteLine(
            $"One rank {alone * 1e3:0.00} ms; two ranks {together * 1e3:0.00} ms, measured {measured * 1e3:0.00} ms");
        Assert.Contains(round.Ranks.SelectMany(rank => rank.WorkSeconds), seconds => seconds > DelaySeconds);

        // What the second rank adds is what the model is for. Against that, the machine's own load cancels out.
        Assert.InRange((together - alone) / (measured - alone), 0.5, 1.5);
    }

    /// <summary>
    /// A stall of the whole machine delays both ranks at once, and the model is of independent delays.
    /// </summary>
    private static RoundResult WithoutCommonStalls(RoundResult round)
    {
        double[] Kept(double[] seconds) =>
            [.. seconds.Where((_, step) => round.Ranks.Any(rank => rank.WorkSeconds[step] < 2 * DelaySeconds))];

        return round with
        {
            StepSeconds = Kept(round.StepSeconds),
            Ranks = [.. round.Ranks.Select(rank => rank with { WorkSeconds = Kept(rank.WorkSeconds) })],
        };
    }

    private async Task<BenchResult> RunWithDelays()
    {
        string[] arguments =
        [
            "-launcher", "fork", "-hosts", "127.0.0.1", "-iface", "lo", "-n", "2",
            "sh", "-c", "echo $$ > pid$PMI_RANK; exec \"$@\"", "sh",
            Dist.Bench, "run", "--arms", "quiet", "--fill", "none", "--rounds", "1", "--seconds", "10", "--step", "8ms",
            "--out", "out",
        ];
        var job = Task.Run(new Command("mpiexec.mpich", arguments) { WorkingDirectory = _folder }.Run);

        // Ends by itself when a rank does.
        string delayInTurn = $"""
            until [ -s pid0 ] && [ -s pid1 ]; do sleep 0.1; done
            ranks=$(cat pid0 pid1)
            while true; do
              for rank in $ranks; do
                kill -STOP $rank || exit 0
                sleep {DelaySeconds}
                kill -CONT $rank
                sleep {1.5 * DelaySeconds:0.00}
              done
            done
            """;
        using var delays = new Command("sh", "-c", delayInTurn) { WorkingDirectory = _folder }.Start();
        try
        {
            (await job).Check();
        }
        finally
        {
            delays.Kill(entireProcessTree: true);
        }

        return InputFile.Read(Path.Join(_folder, "out", "result.json")).Result;
    }
}
