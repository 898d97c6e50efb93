using System.CommandLine;
using System.Text.Json;
using Pagetide.Bench.Arms;
using Pagetide.Bench.Cache;
using Pagetide.Bench.Holding;
using Pagetide.Bench.Processes;
using Pagetide.Bench.Reports;
using Pagetide.Linux.Cpus;
using static Pagetide.Bench.Running.OptionKinds;

namespace Pagetide.Bench.Startup;

/// <summary><c>pagetide-bench startup</c>.</summary>
internal static class StartupCommand
{
    public static Command Create()
    {
        var size = Size("--size", "The job's memory. Default: 60% of what its node has available.");
        var rounds = Count("--rounds", 1000, "Default: 5.");
        var hold = Hold();
        var pagetide = PagetidePath();
        var directory = Text("--dir", "DIR", "For the sparse files. Default: /var/tmp.");
        var json = new Option<bool>("--json") { Description = "Print JSON." };
        var command = new Command("startup", "Times a job's start on a node full of cache, after each kind of prolog.")
        {
            size, rounds, hold, pagetide, directory, json,
        };
        command.SetAction(parsed =>
        {
            string program = DaemonArms.FindPagetide(parsed.GetValue(pagetide))
                ?? throw BenchException.Usage(
                    "pagetide is neither beside pagetide-bench nor on PATH. Name it with --pagetide.");
            var plan = HoldPlan.For(parsed.GetValue(hold), new MemoryGauge().Read(), parsed.GetValue(size) ?? 0);
            using var stop = new StopSignals();
            using var scratch = new Scratch(Path.GetFullPath(parsed.GetValue(directory) ?? "/var/tmp"), null);
            Console.Error.WriteLine("This will replace the machine's page cache. No data is lost.");
            using var held = plan.Bytes > 0 ? new HeldMemory(plan, Affinity.Get(), stop.Token) : null;
            var report = new StartupExperiment(scratch, stop.Token)
                .Run(program, parsed.GetValue(size), parsed.GetValue(rounds) ?? 5);
            if (parsed.GetValue(json))
            {
                Console.WriteLine(JsonSerializer.Serialize(report, JsonReport.Context.StartupReport));
            }
            else
            {
                Terminal.Open().Write(report.Table());
            }
        });
        return command;
    }
}
