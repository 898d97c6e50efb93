using System.CommandLine;
using Pagetide.Bench;
using Pagetide.Bench.Comparing;
using Pagetide.Bench.Holding;
using Pagetide.Bench.Noise;
using Pagetide.Bench.Projection;
using Pagetide.Bench.Reports;
using Pagetide.Bench.Running;
using Pagetide.Bench.Startup;
using Pagetide.Bench.Tables;

if (args is [NoiseWorker.Argument])
{
    return NoiseWorker.Run();
}

if (args is [HoldWorker.Argument, string minLeftBytes, string fillCpus])
{
    return HoldWorker.Run(minLeftBytes, fillCpus);
}

var root = new RootCommand("Measures what page reclaim costs a parallel job.");
root.Subcommands.Add(RunCommand.Create());
root.Subcommands.Add(StartupCommand.Create());
root.Subcommands.Add(ReportCommand.Create());
root.Subcommands.Add(CompareCommand.Create());
root.Subcommands.Add(ProjectCommand.Create());
root.Subcommands.Add(TableCommand.Create());

var parsed = root.Parse(args);
try
{
    // Commands handle signals themselves: a run must outlive Ctrl-C long enough to restore kernel settings.
    int exitCode = parsed.Invoke(new() { EnableDefaultExceptionHandler = false, ProcessTerminationTimeout = null });
    return parsed.Errors.Count > 0 ? BenchException.BadUsage : exitCode;
}
catch (OperationCanceledException)
{
    Console.Error.WriteLine("pagetide-bench: interrupted.");
    return BenchException.Failed;
}
catch (Exception error) when (error is BenchException or IOException or UnauthorizedAccessException)
{
    Console.Error.WriteLine($"pagetide-bench: {error.Message}");
    return (error as BenchException)?.ExitCode ?? BenchException.Failed;
}
