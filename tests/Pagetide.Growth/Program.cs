using Pagetide.Growth;

if (args is not ([] or ["daemon" or "inputs"]))
{
    Console.Error.WriteLine("usage: make growth [PART=daemon|inputs]");
    return 2;
}

if (args is not ["inputs"])
{
    DaemonGrowth.Print();
}

if (args is not ["daemon"])
{
    InputGrowth.Print();
}

return 0;
