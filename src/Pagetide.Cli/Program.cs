using System.CommandLine;
using System.CommandLine.Invocation;

ExecCommand exec = new();
RootCommand root = new("Frees cold page cache ahead of kswapd, on a CPU that the job does not need.")
{
    RunCommand.Create(),
    exec.Command,
    ReclaimCommand.Create(),
    StatusCommand.Create(),
    JobsCommand.Create(),
    DoctorCommand.Create(),
    ReloadCommand.Create(),
    RestoreCommand.Create(),
    ServeMetricsCommand.Create(),
    HelperCommand.Create(),
    BalloonCommand.Create(),
};

// An argument of the form @name belongs to the user's command, and is not a file of arguments.
ParseResult parsed = root.Parse(exec.TakeCommand(args), new ParserConfiguration { ResponseFileTokenReplacer = null });
try
{
    if (parsed.Action is ParseErrorAction)
    {
        string problem = parsed.UnmatchedTokens is [string stray, ..]
            ? $"unknown command or option '{stray}'."
            : parsed.Errors[0].Message;
        Command command = parsed.CommandResult.Command;
        string help = command == root ? "pagetide --help" : $"pagetide {command.Name} --help";
        throw Failure.Usage($"{problem} See '{help}'.");
    }

    return parsed.Invoke(new() { EnableDefaultExceptionHandler = false, ProcessTerminationTimeout = null });
}
catch (Failure failure)
{
    Console.Error.WriteLine($"pagetide: {SafeText.Escape(failure.Message, maxLength: 2000)}");
    return failure.ExitCode;
}
catch (IOException error)
{
    Console.Error.WriteLine($"pagetide: {SafeText.Escape(error.Message)}");
    return Failure.Failed;
}
