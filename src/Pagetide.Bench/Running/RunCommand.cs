using System.CommandLine;
using System.Runtime.InteropServices;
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
    private static readonly PosixSignal[] StopSignals = [PosixSignal.SIGINT, PosixSignal.SIGTERM, PosixSignal.SIGHUP];

    public static Command Create()
    {
        var options = new RunOptions();
        var command = new Command("run", "Times a job beside file I/O, under each way of freeing the page cache.");
        options.AddTo(command);
        command.SetAction(given => RunAsTeam(options, given));
        return command;
    }

    private static int RunAsTeam(RunOptions options, ParseResult given)
    {
        var launch = Launch.Detect(Environment.GetEnvironmentVariable);
        var team = new Team(
            launch is not null && options.MpiLibrary(given) is { } library
                ? launch with { Libraries = [library] }
                : launch,
            options.NoiseHosts(given));
        try
        {
            RunPlan? plan = null;
            team.Together(
                () => plan = options.Read(given, UsableCpus(team), launch is null ? null : team.HostPids.Length));
            Run(plan!, team);
            team.Finish();
            return 0;
        }
        catch (BenchException failure) when (team.FailedTogether)
        {
            // A launcher kills all ranks once one has failed, so the message must be out and every host tidy by then.
            if (team.Rank == 0)
            {
                Console.Error.WriteLine($"pagetide-bench: {failure.Message}");
            }

            team.Finish();
            return failure.ExitCode;
        }
    }

    /// <summary>
    /// A launcher binds each rank to a part of the host, but the benchmark has to place ranks and noise on all of it.
    /// </summary>
    private static CpuSet UsableCpus(Team team)
    {
        using var pin = new Pin(team.Size > 1 ? CpuSet.All : Affinity.Get());
        return Affinity.Get();
    }

    private static void Run(RunPlan plan, Team team)
    {
        using var stop = new CancellationTokenSource();
        var handlers = Array.ConvertAll(StopSignals, signal => PosixSignalRegistration.Create(signal, context =>
        {
            context.Cancel = true;
            stop.Cancel();
        }));
        Affinity.TrySetAllThreads(plan.Cpus.Spare);
        var recorder = team.Rank == 0 ? new Recorder(plan, team) : null;
        try
        {
            using var experiment = new Experiment(plan, team, stop.Token);
            try
            {
                experiment.Run(recorder);
            }
            catch (Exception error) when (error is OperationCanceledException or BenchException && !team.FailedTogether)
            {
                // Ctrl-C also reaches the noise and the daemon, whose end may be noticed before the signal itself.
                if (stop.Token.WaitHandle.WaitOne(TimeSpan.FromMilliseconds(200)))
                {
                    throw new BenchException("interrupted.");
                }

                throw;
            }
        }
        finally
        {
            Array.ForEach(handlers, handler => handler.Dispose());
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
        TerminalReport.Print(result);
        string page = ReportFiles.Write(result, directory);
        string what = result.Complete ? "Results" : "The finished rounds";
        Console.WriteLine($"{what}: {page}, with result.json and steps.csv beside it.");
    }
}
