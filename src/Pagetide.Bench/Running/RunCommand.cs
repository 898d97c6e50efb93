using System.CommandLine;
using Pagetide.Bench.Mpi;
using Pagetide.Bench.Processes;
using Pagetide.Bench.Reports;
using Pagetide.Bench.Results;
using Pagetide.Core.Cpus;
using Pagetide.Linux.Cpus;

namespace Pagetide.Bench.Running;

/// <summary><c>pagetide-bench run</c>.</summary>
internal static class RunCommand
{
    public static Command Create()
    {
        var options = new RunOptions();
        var command = new Command("run", "Times a job beside file I/O, under each way of freeing the page cache.");
        options.AddTo(command);
        command.SetAction(parsed => RunRank(options, parsed));
        return command;
    }

    private static int RunRank(RunOptions options, ParseResult parsed)
    {
        var launch = Launch.Detect(Environment.GetEnvironmentVariable);
        var world = new MpiWorld(
            launch is not null && options.MpiLibrary(parsed) is { } library
                ? launch with { Libraries = [library] }
                : launch,
            options.NoiseHosts(parsed));
        try
        {
            RunPlan? plan = null;
            world.RunOnAllRanks(
                () => plan = options.Read(parsed, UsableCpus(world), launch is null ? null : world.HostPids.Length));
            Run(plan!, world);
            world.Finish();
            return 0;
        }
        catch (BenchException failure) when (world.AllRanksFailed)
        {
            // A launcher kills all ranks once one exits with an error. So print the message, and wait until every host
            // has cleaned up.
            if (world.Rank == 0)
            {
                Console.Error.WriteLine($"pagetide-bench: {failure.Message}");
            }

            world.Finish();
            return failure.ExitCode;
        }
    }

    /// <summary>
    /// A launcher binds each rank to a part of the host, but the benchmark has to place ranks and noise on all of it.
    /// </summary>
    private static CpuSet UsableCpus(MpiWorld world)
    {
        using var affinity = new AffinityScope(world.Size > 1 ? CpuSet.All : Affinity.Get());
        return Affinity.Get();
    }

    private static void Run(RunPlan plan, MpiWorld world)
    {
        var stop = new StopSignals();
        Affinity.TrySetAllThreads(plan.Cpus.Spare);
        var recorder = world.Rank == 0 ? new Recorder(plan, world) : null;
        try
        {
            using var experiment = new Experiment(plan, world, stop.Token);
            try
            {
                experiment.Run(recorder);
            }
            catch (Exception error)
                when (error is OperationCanceledException or BenchException && !world.AllRanksFailed)
            {
                // Ctrl-C also ends the noise and the daemon, and their exit may be seen before our own signal.
                if (stop.Token.WaitHandle.WaitOne(TimeSpan.FromMilliseconds(200)))
                {
                    throw new BenchException("interrupted.");
                }

                throw;
            }
        }
        finally
        {
            stop.Dispose();
            if (recorder?.Result is { } result)
            {
                Publish(result, plan.OutDirectory);
            }
        }
    }

    private static void Publish(BenchResult result, string directory)
    {
        StepsCsv.Save(result, Path.Join(directory, "steps.csv"));
        Console.WriteLine();
        string page = ReportFiles.Write(result, directory);
        string what = result.Complete ? "Results" : "The finished rounds";
        Console.WriteLine($"{what}: {page}, with result.json and steps.csv beside it.");
        TerminalReport.Print(result);
    }
}
