using System.CommandLine;
using Pagetide.Bench.Reports;

namespace Pagetide.Bench.Comparing;

/// <summary><c>pagetide-bench compare</c></summary>
internal static class CompareCommand
{
    public static Command Create()
    {
        var control = new Argument<string>("CONTROL")
        {
            Description = "What 'pagetide jobs --json' printed on the nodes under dry-run: a file or a directory.",
        };
        var trial = new Argument<string>("TRIAL") { Description = "The same from the nodes where pagetide acted." };
        var output = new ReportOutput();
        var command = new Command("compare", "Say what pagetide did for the jobs on one group of nodes.")
        {
            control, trial, output.Json, output.Folder,
        };
        command.SetAction(parsed =>
        {
            string[] paths = [parsed.GetRequiredValue(control), parsed.GetRequiredValue(trial)];
            output.Check(parsed, paths);
            var result = Trial.Of(Groups.Of(RecordInput.Read(paths[0]), RecordInput.Read(paths[1])));
            output.Show(parsed, [TrialSection.Of(result)], () => TrialJson.Of(result));
        });
        return command;
    }
}
