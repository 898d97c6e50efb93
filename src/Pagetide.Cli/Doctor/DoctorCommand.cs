using System.CommandLine;
using System.Text.Json;
using Pagetide.Cli.Configuration;
using Pagetide.Cli.Status;
using Pagetide.Core.Backends;
using Pagetide.Core.Cpus;
using Pagetide.Core.Text;
using Pagetide.Linux;
using Pagetide.Linux.Reclaim;
using Pagetide.Linux.Threads;

namespace Pagetide.Cli.Doctor;

internal static class DoctorCommand
{
    private static readonly TimeSpan LoadWindow = TimeSpan.FromMilliseconds(300);

    public static Command Create()
    {
        Option<bool> json = StatusCommand.JsonFlag();
        Option<string> config = SettingFlags.Config();
        Command command = new("doctor", "Say whether this node needs pagetide, and what works here. Changes nothing.")
        {
            json,
            config,
        };
        command.SetAction(parsed =>
        {
            Diagnosis diagnosis = Examine(KernelRoot.Live, ConfigFile.Load(parsed.GetValue(config)));
            Console.WriteLine(parsed.GetValue(json)
                ? JsonSerializer.Serialize(diagnosis, StatusCommand.IndentedJson.Diagnosis)
                : string.Join('\n', diagnosis.Findings.Select(Format)));
        });
        return command;
    }

    public static Diagnosis Examine(KernelRoot root, Settings settings)
    {
        using Machine machine = new(root, new(null, PathFilter.Everything, null), () => { });
        machine.Prober.AwaitFirstAnswers(Prober.Patience);
        (string likelihood, Finding history) = KswapdHistory.Judge(root);

        // Only a write can show whether memory.reclaim takes swappiness=. Without root, the release must do.
        CgroupBackend cgroup = (CgroupBackend)machine.Backends[(int)BackendKind.Cgroup];
        bool lacksSwappiness = cgroup.CouldSwap
            || (cgroup.Availability.NeedsRoot && Environment.OSVersion.Version < new Version(6, 11));
        Finding[] against = [.. KernelSettings.Check(root, lacksSwappiness)];
        return new(likelihood,
        [
            history,
            .. machine.Backends.Select(backend => Judge(backend, settings)),
            JudgeCpus(machine, settings),
            .. against.Length > 0 ? against : [Finding.Ok("settings", "no kernel setting works against pagetide")],
        ]);
    }

    private static Finding Judge(IProbedBackend backend, Settings settings)
    {
        string subject = $"{Settings.NameOf(backend.Kind)}_backend";
        string detail = backend.Availability.Detail;
        return backend.Availability switch
        {
            { IsUsable: true } => Finding.Ok(subject, $"works: it {detail}"),
            { NeedsRoot: true } => Finding.Info(subject, detail, "Run the daemon as root to use it."),
            _ when settings.Backend == backend.Kind =>
                Finding.Warning(subject, detail, "The configuration asks for it: set backend = \"auto\"."),
            _ => Finding.Info(subject, $"not usable: {detail}"),
        };
    }

    private static Finding JudgeCpus(Machine machine, Settings settings)
    {
        machine.Steering.Fix(settings.Cpus);
        machine.Steering.ReadCpusets();
        machine.Steering.Update(Clock.Now, isUnderIo: true);
        Thread.Sleep(LoadWindow);
        machine.Steering.Update(Clock.Now + TimeSpan.FromMinutes(1), isUnderIo: true);
        Placement placement = machine.Steering.Placement;
        return placement.IsSpare
            ? Finding.Ok("cpus", $"pagetide would run on CPU {placement.Cpus}")
            : Finding.Warning("cpus", $"there is no spare CPU, so pagetide would share CPU {placement.Cpus} with a job",
                "Leave one CPU to the system, as with Slurm's CoreSpecCount=1.");
    }

    private static string Format(Finding finding) =>
        $"{finding.Level,-8}{finding.Subject.Replace("_backend", " backend"),-18}{SafeText.Escape(finding.Text, 500)}"
        + (finding.Advice is null ? "" : $"\n{"",-26}{finding.Advice}");
}
